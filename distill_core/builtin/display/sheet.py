"""A table with its sentences, as text for a terminal and as HTML for a notebook."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from distill_core.errors import printable
from distill_core.layout import aligned, wrapped

# Notebooks would typeset whatever stands between dollar signs in a name.
_NO_MATH = "tex2jax_ignore mathjax_ignore"


def _html_row(cells: Sequence[str], tag: str) -> str:
    style = "text-align:left;white-space:pre-wrap"
    inner = "".join(f'<{tag} style="{style}">{escape(cell)}</{tag}>' for cell in cells)
    return f"<tr>{inner}</tr>"


@dataclass(frozen=True)
class Sheet:
    """What is shown of an answer. All of it is plain text.

    Attributes:
        rows: The cells of each row.
        header: The names of the columns, if they have any.
        keys: How many of the first columns name a row.
        heading: What stands above the table.
        notes: The sentences below it.
    """

    rows: Sequence[Sequence[str]]
    header: Sequence[str] = ()
    keys: int = 1
    heading: str = ""
    notes: Sequence[str] = ()

    def text(self) -> str:
        """Fitted to the terminal."""
        table = aligned([self.header, *self.rows] if self.header else self.rows, keys=self.keys)
        sections = [wrapped(self.heading), table, wrapped("\n".join(self.notes))]
        return "\n\n".join(filter(None, sections))

    def html(self) -> str:
        """With every name escaped."""
        head = f"<thead>{_html_row(self.header, 'th')}</thead>" if self.header else ""
        body = "".join(_html_row(row, "td") for row in self.rows)
        above = f"<p>{escape(self.heading)}</p>" if self.heading else ""
        below = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        table = f"<table>{head}<tbody>{body}</tbody></table>"
        return printable(f'<div class="{_NO_MATH}">{above}{table}{below}</div>')
