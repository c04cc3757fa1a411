"""The parts that compare with the releases, in the same run."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import distill_core
from distill_core.algebra import Bits, unpack
from distill_core.sampling import sample_block
from harness import (
    Measured,
    Row,
    Scale,
    Side,
    by_turns,
    circuit,
    decode_file,
    inline,
    scaled,
    times,
)
from interpreters import CURRENT, SECOND_RELEASE, Python, avx2_alone, release
from main_path import ours

BATCH = 1024  # about what annealing decodes at a time
LONG_CODE = "bb:l=30,m=24,a=x^3+y+y^2,b=y^3+x+x^2"


def _gross_code(p: float) -> distill_core.Problem:
    return distill_core.Problem.of(distill_core.get_code("bb144"), distill_core.Noise([p / 3] * 3))


def _failures(decoder: str, p: float) -> Iterator[tuple[Bits, Bits]]:
    """Blocks of errors that a decoder gets wrong, and what its corrections leave of them."""
    problem, rng = _gross_code(p), np.random.default_rng(0)
    decode = distill_core.compile_decoder(distill_core.get_decoder(decoder), problem).decode
    while True:
        errors = unpack(sample_block(problem.outcomes, 1 << 15, rng))
        left = errors ^ decode(errors @ problem.checks.T % 2).corrections
        is_wrong = (left @ problem.observables.T % 2).any(axis=1)
        yield errors[is_wrong], left[is_wrong]


def _failing_errors(count: int) -> Bits:
    found = []
    for errors, _ in _failures("bp4", 0.06):
        found.extend(errors)
        if len(found) >= count:
            break
    return np.array(found[:count])


def _half_logicals(count: int) -> Bits:
    """Half of a lightest logical operator, with noise. At low noise, failures look like this."""
    left, rng = next(_failures("bposd", 0.06))[1], np.random.default_rng(0)
    logicals = rng.choice(left[left.sum(axis=1) == 12], count)
    draws = logicals * rng.random(logicals.shape)
    halves = draws >= np.sort(draws, axis=1)[:, -6:-5]
    return halves ^ unpack(sample_block(_gross_code(0.01).outcomes, 1 << 15, rng), count)


def _on_file(python: Python, path: Path) -> Side:
    return lambda _: python.call(decode_file, "bb144", "bp4", 0.003, str(path), BATCH)


def hard_shots() -> Iterator[Row]:
    old, pythons = release(), {"": CURRENT}
    if narrow := avx2_alone():
        pythons[", AVX2 alone"] = narrow
    with tempfile.TemporaryDirectory() as folder:
        for case, errors in (
            ("errors that `bp4` fails on at p = 0.06", _failing_errors(scaled(BATCH))),
            ("halves of logical operators", _half_logicals(scaled(8 * BATCH))),
        ):
            np.save(path := Path(folder, "errors.npy"), errors)
            theirs, *runs = by_turns(*(_on_file(each, path) for each in (old, *pythons.values())))
            yield f"the release's `bp4`, {case}", f"{theirs.speed:,.0f}/s"
            for note, mine in zip(pythons, runs, strict=True):
                yield f"`bp4`{note}", f"{times(mine, theirs)}: {mine.speed:,.0f}/s"
    p = 0.15 if Scale.share == 1 else 0.1  # a word of shots is the least that can be decoded
    theirs = ours(LONG_CODE, "bp4", p, 64, old)(1)
    yield f"the release's `bp4`, 1,440 qubits, p = {p}", str(theirs)
    for note, python in pythons.items():
        mine = ours(LONG_CODE, "bp4", p, 64, python)(1)
        yield f"`bp4`{note}", f"{times(mine, theirs)}: {mine}"


def everyday() -> Iterator[Row]:
    old = release()
    for code, decoder, p, shots in (
        ("bb144", "bposd", 0.06, 1e6),
        ("bb144", "bp4", 0.06, 1.5e6),
        ("toric:5", "mwpm", 0.03, 3e7),
    ):
        theirs, mine = (ours(code, decoder, p, shots, python)(1) for python in (old, CURRENT))
        failures = f"{mine.failures:,} failures against {theirs.failures:,} in {mine.shots:,} shots"
        yield f"`{decoder}`, `{code}`, p = {p}", f"{times(mine, theirs)} the speed; {failures}"
    for line in (
        "--help",
        "run --code five-qubit",
        "run --code five-qubit --state ghz:10000",
        "sweep --code five-qubit --code steane --state ghz:3..6 --noise bitflip:0.01..0.2@20",
    ):
        turns = [[python.seconds(line) for python in (old, CURRENT)] for _ in range(Scale.turns)]
        before, now = np.min(turns, axis=0)
        yield f"`distill {line}`", f"{now:.2f} s against {before:.2f} s"


def _on_gross_code(
    python: Python, function: Callable[..., Measured], shots: float, **options: Any
) -> Side:
    return lambda seed: python.call(function, "bb144", scaled(shots), seed=seed, **options)


def _compared(function: Callable[..., Measured], shots: float, **options: Any) -> str:
    """Both sides decode the same shots."""
    pythons = release(SECOND_RELEASE), CURRENT
    theirs, mine = by_turns(*(_on_gross_code(each, function, shots, **options) for each in pythons))
    return f"{times(mine, theirs)}: {mine}, against {theirs}"


def _network(parties: int, links: float, gates: float, rounds: int) -> dict[str, Any]:
    noise = {"noise": f"depolarizing:{links}", "gate_noise": gates}
    return {"decoder": "bp4", "state": f"ghz:{parties}", "rounds": rounds, **noise}


def noisy_gates() -> Iterator[Row]:
    for links, gates, rounds in ((0.02, 1e-3, 12), (0.04, 2e-3, 6)):
        case = f"links {links}, gates {gates}, {rounds} rounds"
        yield case, _compared(circuit, 2048, **_network(4, links, gates, rounds))
    sizes = {"": (4, 12), "`ghz:16`": (16, 12), "48 rounds": (4, 48)}
    base, *larger = by_turns(
        *(
            _on_gross_code(CURRENT, circuit, 1024, **_network(parties, 0.02, 1e-3, rounds))
            for parties, rounds in sizes.values()
        )
    )
    for name, run in zip(list(sizes)[1:], larger, strict=True):
        yield f"the time of a shot of the first row, with {name}", f"{times(base, run)}: {run}"


def _first_run(python: Python, line: str) -> float:
    """The CPU time of a command for which Numba has nothing compiled."""
    with tempfile.TemporaryDirectory() as folder:
        return python._replace(environment={"NUMBA_CACHE_DIR": folder}).cpu_seconds(line)


def perfect_gates() -> Iterator[Row]:
    for decoder, p, shots in (("bposd", 0.03, 3e6), ("bp4", 0.03, 1.5e6), ("bp4", 0.06, 6e5)):
        options = {"decoder": decoder, "noise": f"depolarizing:{p}"}
        yield f"`{decoder}`, p = {p}", _compared(inline, shots, **options)
    line = "run --code bb144 --decoder bposd --workers 1 --seed 1"
    pythons = release(SECOND_RELEASE), CURRENT
    turns = [[_first_run(python, line) for python in pythons] for _ in range(Scale.turns)]
    theirs, mine = np.mean(turns, axis=0)
    measured = f"{mine / theirs:.2f} of the time: {mine:.1f} s against {theirs:.1f} s"
    yield f"`distill {line}`, with compiling", measured
