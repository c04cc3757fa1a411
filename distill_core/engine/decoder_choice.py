"""Which decoder takes a set of problems."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cache

from distill_core.decoding.named import NamedDecoder
from distill_core.errors import InputError, PluginError
from distill_core.features import feature
from distill_core.model.code import Code
from distill_core.model.problem import Problem
from distill_core.registry.discovery import installed
from distill_core.registry.resolve import get_decoder

ProblemsFor = Callable[[NamedDecoder], Iterable[Problem]]


def _refusal(decoder: NamedDecoder, problems_for: ProblemsFor) -> str | None:
    reasons = map(decoder.refusal, dict.fromkeys(problems_for(decoder)))
    return next(filter(None, reasons), None)


class DecoderChoice:
    """Builds each installed decoder once, so that the points of a study share it."""

    def __init__(self) -> None:
        self._installed = cache(_if_usable)

    def _defaults(self, code: Code) -> Iterator[NamedDecoder]:
        """The code's usual decoders, then the others by their priority."""
        yield from filter(None, map(self._installed, code.decoders))
        others = [name for name in installed().names("decoder") if name not in code.decoders]
        usable = filter(None, map(self._installed, others))
        ranked = [decoder for decoder in usable if decoder.priority is not None]
        yield from sorted(ranked, key=lambda decoder: -(decoder.priority or 0))

    def choose(
        self, code: Code, problems_for: ProblemsFor, asked: NamedDecoder | None
    ) -> NamedDecoder:
        """The decoder asked for, or else the first default that takes the problems."""
        reason = None if asked is None else _refusal(asked, problems_for)
        if asked is not None and reason is None:
            return asked
        able = (each for each in self._defaults(code) if _refusal(each, problems_for) is None)
        default = next(able, None)
        if asked is None and default is not None:
            return default
        cause = f"no installed decoder takes {code.name}"
        if asked is not None:
            cause = f"decoder {asked.name} cannot take {code.name}: {reason}"
        if default is not None:
            raise InputError(f"{cause}; {default.name} can")
        if "distill-bposd" in installed().refused:
            raise PluginError(f"{cause}; {installed().refusal(['distill-bposd'])}")
        if "distill-bposd" in installed().versions:
            raise InputError(cause)
        advice = feature("how_to_install")("distill-bposd")
        raise InputError(f"{cause}; bp4, of distill-bposd, takes any code. {advice}")


def _if_usable(spec: str) -> NamedDecoder | None:
    try:
        return get_decoder(spec)
    except (InputError, PluginError):
        return None  # not installed, in need of options, or broken
