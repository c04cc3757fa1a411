"""The conformance check of decoders."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from distill_core.algebra import gf2, packed
from distill_core.builtin.conformance.common import after_pickling, require
from distill_core.decoding.named import NamedDecoder
from distill_core.errors import PluginError
from distill_core.model.code import Code
from distill_core.model.problem import Problem
from distill_core.registry import resolve
from distill_core.sampling.pauli_errors import sample_block

_CODES = {
    "five-qubit": "XZZXI,IXZZX,XIXZZ,ZXIXZ",
    "Steane": "IIIXXXX,IXXIIXX,XIXIXIX,IIIZZZZ,IZZIIZZ,ZIZIZIZ",
    "Shor": "ZZIIIIIII,IZZIIIIII,IIIZZIIII,IIIIZZIII,IIIIIIZZI,IIIIIIIZZ,XXXXXXIII,IIIXXXXXX",
    "[[4,2,2]] with a repeated check": "XXXX,ZZZZ,XXXX",
}
_SHOTS = 128


def check_decoder(decoder: Any, codes: Iterable[Any] = (), noise: Any = None) -> None:
    """Check shapes, syndromes, an empty batch, repeatability and pickling.

    Args:
        codes: Codes to try it on; by default a few small ones, less those that it refuses.
        noise: The noise; by default depolarizing at 0.1.
    """
    named = resolve.get_decoder(decoder)
    built = [resolve.get_code(code) for code in codes]
    built = built or [Code.from_paulis(text, name=name) for name, text in _CODES.items()]
    channel = resolve.get_noise(noise or "depolarizing:0.1")
    try:
        problems = [Problem.of(code, channel) for code in built]
        accepted = [problem for problem in problems if named.refusal(problem) is None]
        require(accepted, f"{named.owner} refuses every code tried: pass `codes` that it takes")
        for problem in accepted:
            _check_on(named, problem)
    except PluginError as error:
        raise AssertionError(str(error)) from error


def _check_on(decoder: NamedDecoder, problem: Problem) -> None:
    assert problem.code is not None
    who = f"{decoder.owner}, on the {problem.code.name} code,"
    rows = sample_block(problem.outcomes, _SHOTS, np.random.default_rng(0))
    syndromes = packed.multiply(problem.checks, rows[: problem.columns])
    erased = rows[problem.columns :] if problem.has_erasure else None
    compiled = decoder.compile(problem)

    def plain(order: Any, decode: Any = compiled.decode) -> list[Any]:
        flags = None if erased is None else packed.unpack(erased)[order]
        return list(decode(packed.unpack(syndromes)[order], flags))

    def same(left: list[Any], right: list[Any], order: Any) -> bool:
        return all(
            a is None or np.array_equal(a[order], b) for a, b in zip(left, right, strict=True)
        )

    everything = slice(None)
    first = plain(everything)
    require(
        same(first, plain(everything), everything),
        f"{who} gave two answers for one batch: keep no state, and seed any randomness "
        "from the syndrome",
    )
    for order in (slice(None, None, -1), slice(3, 4), slice(5, 70)):
        require(
            same(first, plain(order), order),
            f"{who} answers differently in another batch: a shot's answer must depend on "
            "that shot alone",
        )
    try:
        plain(slice(0))
    except PluginError as error:
        raise AssertionError(f"{error}; an empty batch must give an empty answer") from error

    slow, fast = compiled.correct(syndromes, erased), compiled.predict(syndromes, erased)
    for answer in (slow, fast):
        missed = int(packed.unpack_rows(answer.failed & ~answer.discard).sum())
        require(
            not missed,
            f"{who} missed the syndrome on {missed} of {_SHOTS} shots: "
            "`problem.checks @ correction % 2` must equal the syndrome",
        )
    flips = first[1] if first[0] is None else gf2.matmul(first[0], problem.observables.toarray().T)
    truth = packed.multiply(problem.observables, rows[: problem.columns])
    plain_wrong, fast_wrong = (
        int(packed.unpack_rows(packed.any_row(each ^ truth) & ~fast.discard).sum())
        for each in (packed.pack(flips), fast.flips)
    )
    require(
        abs(fast_wrong - plain_wrong) <= _SHOTS // 10,
        f"{who} fails {fast_wrong} shots through `decode_packed` and {plain_wrong} otherwise: "
        "the two ways may differ only in how they break ties",
    )
    require(
        decoder.discards or not fast.discard.any(), f"{who} discards shots: set `discards = True`"
    )
    copy = after_pickling(decoder, decoder.owner).compile(problem)
    require(
        same(first, plain(everything, copy.decode), everything),
        f"{who} answers differently when compiled again: seed any randomness",
    )
