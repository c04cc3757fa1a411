"""The levels of a chain, and their grammar: `[CLIFFORD/...]CODE[@DECODER]`, joined by `/`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np

from distill_core import Code, InputError, NamedDecoder, get_code, get_decoder, get_protocol
from distill_machine import Purifier
from distill_purify.exact import is_small
from distill_purify.paulis import Floats, X, Z, clifford

MAX_LEVELS = 40
AUTO = "auto"


def _split(text: str, separator: str) -> list[str]:
    """Split outside parentheses."""
    parts, depth, start = [], 0, 0
    for mark in re.finditer(f"[(){separator}]", text):
        if mark[0] in "()":
            depth += 1 if mark[0] == "(" else -1
        elif depth == 0:
            parts.append(text[start : mark.start()].strip())
            start = mark.end()
    return [*parts, text[start:].strip()]


def _unwrapped(text: str) -> str:
    return text[1:-1] if text.startswith("(") and text.endswith(")") else text


def first_and_rest(text: str) -> tuple[str, str]:
    """The text of a chain's first item, without its parentheses, and that of the others."""
    first, *rest = _split(text, "/")
    return _unwrapped(first), "/".join(rest)


def _wrapped(text: str) -> str:
    return f"({text})" if re.search("[/@]", text) or clifford(text) is not None else text


def pauli_strings(code: Code) -> str:
    """The code's checks, as a spec that needs no file and no plugin."""
    x, z = np.split(code.checks, 2, axis=1)
    return ",".join("".join(row) for row in np.array(list("IXZY"))[x + 2 * z]) or "I" * code.n


class Level:
    """One level of a chain: blocks of n pairs go in, and k better pairs come out of each.

    Args:
        code: A spec, Pauli strings, a file or a `Code`, which `spec` then gives as Pauli strings.
        decoder: The spec of a decoder, or `auto` for the best installed one. By default the
            level detects errors, and discards the block on any.
        cliffords: What is done to each pair first: `twirl`, or Stim's gates on one qubit.

    Attributes:
        code: The code.
        decoder: The decoder's spec, if the level corrects.
        cliffords: The Cliffords' names.
        spec: The level as it stands in `purify:...`.

    >>> Level("ZZ", cliffords=["H"]).spec
    'H/ZZ'
    """

    def __init__(
        self, code: Code | str, decoder: str | None = None, cliffords: Sequence[str] = ()
    ) -> None:
        for name in cliffords:
            if clifford(name) is None:
                raise InputError(f"{name!r} is neither twirl nor a Stim gate on one qubit")
        self.code, self.decoder, self.cliffords = get_code(code), decoder, tuple(cliffords)
        self._decoder = None if decoder in (None, AUTO) else get_decoder(str(decoder))
        text = _wrapped(code if isinstance(code, str) else pauli_strings(self.code))
        text = text if decoder is None else f"{text}@{_wrapped(decoder)}"
        self.spec = "/".join([*cliffords, text])

    def __repr__(self) -> str:
        return f"<Level {self.spec}>"

    @property
    def is_exact(self) -> bool:
        """Whether it is small enough to be summed exactly: k 2**(n - k) is at most 2**18."""
        return is_small(self.code)

    @cached_property
    def _rotation(self) -> Floats:
        matrices = (clifford(name) for name in self.cliffords)
        return reduce(lambda done, matrix: np.asarray(matrix) @ done, matrices, np.eye(4))

    @staticmethod
    def parse(text: str) -> list[Level]:
        """The levels of a chain.

        Args:
            text: What follows `purify:`, such as `ZZ/H/ZZ/five-qubit@lookup`.
        """
        items = _split(text, "/")
        if len(items) > 4 * MAX_LEVELS:
            raise InputError(f"the chain is past the limit of {MAX_LEVELS} levels")
        try:
            return _levels(items)
        except InputError as error:
            # A spec loses parentheses that enclose all of it, so it may be one code's path.
            try:
                return [Level(text)]
            except InputError:
                raise error from None


def require_exact(level: Level) -> None:
    """Refuse a level that is too large to sum."""
    if not level.is_exact:
        raise InputError(
            f"level {level.spec} is too large to sum exactly: k 2^(n - k) is past 2^18. With a "
            "decoder it is sampled: add @auto to correct, or @detect to discard"
        )


def purifier_of(spec: str) -> Purifier:
    """The protocol that stands as a first level."""
    try:
        protocol = get_protocol(spec)
    except InputError as error:
        raise InputError(f"level 1: {error}") from error
    if not isinstance(protocol, Purifier):
        raise InputError(f"level 1: protocol {protocol.name} does not give the pairs of one link")
    return protocol


def rotated(level: Level, channel: Floats) -> Floats:
    """A pair's channel after a level's Cliffords."""
    return level._rotation @ channel if level.cliffords else channel


def rotated_letters(level: Level) -> list[int] | None:
    """What a level's Cliffords make of X and of Z; None if they twirl."""
    images = level._rotation[:, [X, Z]]
    return images.argmax(axis=0).tolist() if images.max() == 1 else None


def asked_decoder(level: Level) -> NamedDecoder | None:
    """The decoder that a level names, unless that is `auto`."""
    return level._decoder


def _levels(items: list[str]) -> list[Level]:
    levels: list[Level] = []
    cliffords: list[str] = []
    for item in items:
        if clifford(item) is not None:
            cliffords.append(item)
            continue
        code, *decoders = map(_unwrapped, _split(item, "@"))
        if not code or len(decoders) > 1 or "" in decoders:
            raise InputError(
                f"a level is CODE or CODE@DECODER, not {item!r}; a path goes in parentheses"
            )
        try:
            levels.append(Level(code, decoders[0] if decoders else None, cliffords))
        except InputError as error:
            raise InputError(f"level {len(levels) + 1}: {error}") from error
        cliffords = []
    if cliffords:
        raise InputError(f"{cliffords[-1]} is a Clifford gate, so a level must follow it")
    if len(levels) > MAX_LEVELS:
        raise InputError(f"the chain is past the limit of {MAX_LEVELS} levels")
    return levels
