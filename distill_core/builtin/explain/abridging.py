"""Shortens what is too large to read: long operators, and long lists of them."""

from collections.abc import Sequence

from distill_core.layout import wrapped

_KEPT = 4


def _cut(terms: list[str], ending: str, room: int) -> str:
    """As many terms as fit. If some are left out, the ending follows."""
    if len(" ".join(terms)) <= room:
        return " ".join(terms)
    kept: list[str] = []
    for term in terms:
        if len(" ".join([*kept, term, "...", ending])) > room:
            break
        kept.append(term)
    return " ".join([*kept, "...", f"({ending})"]) if kept else ending


class Abridger:
    """Remembers what it has shortened, so that a footnote can say so."""

    def __init__(self) -> None:
        self._has_cut = self._has_numbered = False

    def operator(self, text: str, room: int) -> str:
        """A Pauli string, with a space between blocks; if too long, its letters by qubit."""
        if len(text) <= room:
            return text
        self._has_cut = self._has_numbered = True
        sign = text[0] if text[0] in "+-" else ""
        blocks, terms = text.removeprefix(sign).split(), []
        for party, block in enumerate(blocks, 1):
            letters = [f"{letter}{qubit}" for qubit, letter in enumerate(block) if letter != "I"]
            if letters and len(blocks) > 1:
                letters[0] = f"party {party}: {letters[0]}"
            terms += letters
        return sign + _cut(terms or ["I"], f"weight {len(terms)}", room - len(f"{sign}()"))

    def bits(self, text: str, room: int) -> str:
        """Outcomes; if too many, how many of them are 1."""
        if len(text) <= room:
            return text
        self._has_cut = True
        return f"{text.count('1')} of {len(text)}"

    def few(self, items: Sequence[str], most: int) -> list[str]:
        """All the items, or if there are over `most`, the first few and a count of the others."""
        if len(items) <= most:
            return list(items)
        self._has_cut = True
        return [*items[:_KEPT], f"... and {len(items) - _KEPT:,} more"]

    def footnote(self) -> list[str]:
        """The lines to end with."""
        if not self._has_cut:
            return []
        numbering = " Z4 is Z on qubit 4, counting from 0." if self._has_numbered else ""
        return ["", wrapped(f"This is abridged; --json gives everything.{numbering}")]
