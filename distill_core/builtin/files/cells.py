"""A row of a text, and what its cells mean, as bits or as numbers."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, lru_cache

from distill_core import Line, Table

_WORDS = {"true": 1, "false": 0, "+": 0, "-": -1}
_MISSING = {"nan", "inf", "na", "n/a", "null"}
_RUN_OF_BITS = re.compile("[01]{2,}")
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:(?:[eE]|\*\^)[-+]?\d{1,3})?)(%?)")


@dataclass
class Row:
    """A row of data, or a title.

    Attributes:
        line: The line that it starts on.
        text: Its text, without label and brackets.
        label: What stood before a colon or an equals sign.
        comments: The comment lines just above it.
        indent: How many tabs stood before it.
        follows_list: Whether a whole matrix in brackets ended just before it.
        in_list: Whether it stood in brackets.
        is_logical: Whether the file calls it a logical operator.
        digits: Its entries, if it is nothing but 0 and 1 with one separator between them.
    """

    line: int
    text: str
    label: str = ""
    comments: tuple[str, ...] = ()
    indent: int = 0
    follows_list: bool = False
    in_list: bool = False
    is_logical: bool = False
    digits: str = ""

    @cached_property
    def _all_cells(self) -> list[str]:
        return Line(self.line, self.text).cells

    @cached_property
    def empty_cells(self) -> int:
        """How many cells at the start are empty."""
        return next((index for index, cell in enumerate(self._all_cells) if cell), 0)

    @property
    def cells(self) -> list[str]:
        """The cells from the first that is filled."""
        return self._all_cells[self.empty_cells :]

    @property
    def role(self) -> str | None:
        """hx, hz or signs, if the row is only a heading that says so."""
        return None if re.search(r"\d", self.text) else Table.role(self.text[:40])

    @property
    def whole(self) -> str:
        """The label and the text."""
        return f"{self.label}: {self.text}".strip(": ")

    @property
    def shown(self) -> str:
        """The row as a message quotes it."""
        return repr(self.whole[:40])


@lru_cache(maxsize=4096)
def number(token: str) -> float | None:
    """The value of 0.02, 2e-2, 2% or Mathematica's 2*^-2."""
    if not (found := _NUMBER.fullmatch(token)):
        return None
    text = found[1].replace("*^", "e")
    value = float(Decimal(text) / 100) if found[2] and len(text) < 100 else float(text)
    return value if math.isfinite(value) else None


@lru_cache(maxsize=256)
def bits(token: str) -> bytes | None:
    """The entries in a token, as int8: one in 1.0, -1 or True, and four in 0110."""
    if _RUN_OF_BITS.fullmatch(token):
        return bytes(map(int, token))
    value = _WORDS.get(token.lower(), number(token))
    return bytes([int(value) % 256]) if value is not None and value in (0, 1, -1) else None


def tokens(row: Row, expects: str) -> list[str]:
    """The row's cells. Among bits and edges, spaces and bars also divide a cell."""
    if row.digits:
        return list(row.digits)
    if expects == "numbers":
        text = re.sub(r"\s+%", "%", row.text.replace("|", " "))
        return Row(row.line, text).cells
    if re.fullmatch(r"(-?\d+,0+\s+){2,}-?\d+,0+", row.text):  # decimal commas between spaces
        return row.text.replace(",", ".").split()
    joined = "".join(row.cells)
    if not any(mark in joined for mark in " \t|"):
        return row.cells
    cells = (cell.replace("|", " ").split() or [""] for cell in row.cells if cell != "|")
    return [token for cell in cells for token in cell]


def values(row: Row, expects: str) -> list[str]:
    """The tokens of a row of data, less any words after an edge that hide no other edge."""
    found = tokens(row, expects)
    if expects == "edges" and len(found) > 2:
        words = (i for i, token in enumerate(found) if i > 1 and re.match(r"[^\d+.-]", token))
        end = next(words, len(found))
        if longest_run(" ".join(found[end:]).replace("-", " "), expects) < 2:
            return "\t".join(found[:end]).rstrip().split("\t")
    return found


def counts_up(names: Sequence[str]) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ..., as in a header or an index."""
    return any(
        all(number(name.rstrip(":)")) == place for place, name in enumerate(names, first))
        for first in (0, 1)
    )


def is_prose(row: Row, expects: str) -> bool:
    """Whether the row is words, such as `saved: 2020-01-01`, and cannot be damaged data."""
    if row.digits or row.in_list or not row.text or re.search(r"\d", row.label):
        return False
    if not row.label and (len(row.text.split(maxsplit=3)) < 3 or re.search("[;\t]", row.text)):
        return False
    if Table.role(row.label) or not re.search("[A-Za-z]{3}", row.whole[:200]):
        return False
    for word in re.findall(r"[\w.+:/%-]+", row.text):
        if word.lower() in _MISSING or bits(word) is not None:
            return False
        if expects != "bits" and number(word.rstrip(".")) is not None:
            return False
        paulis = sum(map(word.upper().count, "IXYZ_"))
        if expects == "bits" and paulis >= (len(word) / 2 if len(word) > 2 else len(word)):
            return False
    return not re.search(r"(?i)\b[IXYZ]_?\d|[01]{5}", row.text)


def is_data(row: Row, expects: str) -> bool:
    """A row that is mostly values is data, perhaps with a typo in it, and is never a title."""
    if is_prose(row, expects):
        return False
    found = [token for token in tokens(Row(row.line, row.text[:2000]), expects) if token]
    if len(found) > 1 and any(token.lower() in _MISSING for token in found):
        return any(number(token) is not None for token in found)
    if row.label and len(found) == 1 and not _RUN_OF_BITS.fullmatch(found[0]):
        value = number(found[0])
        return expects == "numbers" and value is not None and (value < 1 or "." in found[0])
    if expects != "bits":
        is_number = [number(word) is not None for token in found for word in token.split()]
        starts_as_data = bool(found) and bool(re.fullmatch(r"[-+.]?\d[^A-Za-z]*", found[0]))
        if expects == "edges":  # a remark of any length may follow
            return starts_as_data or 2 * sum(is_number) > len(is_number)
        return 2 * sum(is_number) > len(is_number) or (starts_as_data and len(found) == 1)
    if len(found) == 1:
        return bits(found[0]) is not None or 2 * sum(map(found[0].count, "01")) > len(found[0])
    if len(found) > 2 and counts_up(found):
        return False
    is_bits = [bits(token) is not None for token in found]
    # An index may stand before a row that is one run of bits.
    has_index = len(found) == 2 and len(found[1]) > 3 and is_bits[1] and "." not in found[1]
    return 2 * sum(is_bits) > len(found) or (has_index and found[0].isdecimal())


def longest_run(text: str, expects: str) -> int:
    """The most values that stand side by side in a title."""
    longest = run = 0
    for token in re.findall(r"[\w.+:/%-]+", text[:100_000]):
        if expects == "bits":
            count = len(bits(token) or b"") if token[0] not in "+-" or token[1:] else 0
        else:
            value = number(token)
            count = int(value is not None and (expects == "edges" or value <= 1))
        run = run + count if count else 0
        longest = max(longest, run)
    return longest
