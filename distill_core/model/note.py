"""A sentence for the reader of a result, which a program can sort without reading it."""

from typing import Self


class Note(str):
    """A note with a kind. Any plain string will do as a note, and has no kind.

    Args:
        text: Whole sentences.
        kind: What it is about. `accuracy` marks a reason why the figures may be off. A plugin may
            use kinds of its own. JSON and stores keep the text alone.
    """

    kind: str

    def __new__(cls, text: str, kind: str = "") -> Self:
        note = super().__new__(cls, text)
        note.kind = kind
        return note
