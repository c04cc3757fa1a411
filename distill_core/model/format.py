"""The interface of a file format."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from distill_core.model.source import Source
from distill_core.model.table import Table


class Format(ABC):
    """A kind of file that codes, states, edges or rates come in.

    Plugins' formats are asked before the built-in ones, and the first to recognise a file reads it.
    """

    @abstractmethod
    def recognises(self, source: Source) -> bool:
        """Whether the file is of this kind, even a damaged one.

        Args:
            source: The file. Its `start` and `head` are enough to tell, and cost nothing.
        """

    @abstractmethod
    def read(self, source: Source) -> Sequence[Table]:
        """The file's tables. Raises an `InputError` that names the line if it is damaged."""
