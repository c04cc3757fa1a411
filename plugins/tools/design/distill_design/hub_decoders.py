"""Which decoders to try with a code of the hub's protocol."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from distill_core import Code, InputError, PluginError, get_decoder, installed_parts
from distill_design.codes import check_weights
from distill_design.question import Question

_BY_TABLE = ("ml", "lookup")
# The largest n + k for which their tables are quick: on a link, and with loss or on a network.
_LINK_TABLE_BITS, _OTHER_TABLE_BITS = 20, 8
_HEAVIEST_WITH_A_LIMIT = 6  # a heavier check's own faults would have nearly every block discarded


class DecoderOption(NamedTuple):
    """A decoder's spec, or None for the default; whether it discards; and beyond what weight."""

    spec: object
    discards: bool = False
    weight: int | None = None


class DecoderChoices:
    """The installed decoders that need no options, `limit`, and the user's."""

    def __init__(self, question: Question, given: Sequence[Any]) -> None:
        self._always = [DecoderOption(each, get_decoder(each).discards) for each in given]
        self._correcting: list[str] = []
        parts = installed_parts("decoder")
        self._names = {part.name for part in parts}
        for name in (part.name for part in parts if not part.needs_options):
            with suppress(InputError, PluginError):
                if get_decoder(name).discards:
                    self._always.append(DecoderOption(name, True, 0 if name == "detect" else None))
                else:
                    self._correcting.append(name)
        is_lossy = any(hop.noise.erasure.any() for route in question.bare.routes for hop in route)
        self._has_gate_noise = question.has_gate_noise
        self._is_plain = not (is_lossy or question.is_one_network)

    def _has_quick_table(self, code: Code) -> bool:
        return code.n + code.k <= (_LINK_TABLE_BITS if self._is_plain else _OTHER_TABLE_BITS)

    def usual(self, code: Code) -> DecoderOption:
        """The default, unless that would be a table that is slow to make."""
        is_quick = code.decoders or self._has_quick_table(code)
        return DecoderOption(None if is_quick or "bp4" not in self._names else "bp4")

    def first(self, code: Code) -> Iterator[DecoderOption]:
        """Those that are tried in their own right."""
        yield self.usual(code)
        yield from self._always
        d = code.d or 3
        heaviest = check_weights(code).max(initial=0)
        is_too_noisy = self._has_gate_noise and heaviest > _HEAVIEST_WITH_A_LIMIT
        if "limit" in self._names and d >= 3 and not is_too_noisy:
            is_small = self._is_plain and self._has_quick_table(code)
            names = [*code.decoders, "lookup" if is_small else "bp4", "lookup"]
            inner = next(each for each in names if each.partition(":")[0] in self._names)
            inner = f"({inner})" if ":" in inner else inner
            for weight in sorted({1, max(1, d // 4), (d - 1) // 2, d - 2 if d > 4 else 1}):
                yield DecoderOption(f"limit:weight={weight},decoder={inner}", True, weight)

    def spare(self, code: Code) -> list[str]:
        """Those that are tried if the usual one comes near."""
        is_quick = self._has_quick_table(code)
        return [name for name in self._correcting if is_quick or name not in _BY_TABLE]
