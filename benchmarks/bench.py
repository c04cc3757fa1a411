"""Measures the speed targets, as ratios within one run: `bench.py [--figure FILE] [PART...]`."""

import argparse
import importlib.util
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

import numpy as np
from scipy.stats import binomtest

import distill_core
from harness import Measured, distill, isolated
from rivals import plain_script, qldpc_sampler, sinter_collect

Row = tuple[str, str, str, bool | None]  # case, target, what was measured, whether it is met
TURNS = 4  # the two sides alternate, so that a busy spell of the machine falls on both
DECODINGS = ("joint", "local")
ACCURACY: dict[str, Measured] = {}  # the gross code at p = 0.06


def counts(run: Measured) -> str:
    return f"{run.speed:,.0f}/s, {run.failures:,} of {run.shots:,} fail, {run.memory:.0f} MB"


def by_turns(*sides: Callable[[int], Measured]) -> list[Measured]:
    turns = [[side(seed) for side in sides] for seed in range(TURNS)]
    return [sum(runs[1:], runs[0]) for runs in zip(*turns, strict=True)]


def ours(
    code: str, decoder: str, p: float, shots: float, **options: object
) -> Callable[[int], Measured]:
    return lambda seed: isolated(distill, code, decoder, p, shots=shots, seed=seed, **options)


def plain(code: str, p: float, shots: int) -> Callable[[int], Measured]:
    return lambda seed: isolated(plain_script, code, p, shots, seed)


def sinter_on(text: str, decoder: str, shots: int) -> Callable[[int], Measured]:
    return lambda _: isolated(sinter_collect, text, decoder, shots)  # sinter takes no seed


def fails_no_more(mine: Measured, theirs: Measured) -> bool:
    """False if an exact one-sided test at 2.5% finds our rate higher."""
    total, share = mine.failures + theirs.failures, mine.shots / (mine.shots + theirs.shots)
    return not total or binomtest(mine.failures, total, share, "greater").pvalue > 0.025


@cache
def gross_code(p: float) -> list[Measured]:
    shots = {0.01: (80_000, 1e7, 0), 0.03: (80_000, 1e7, 4e6), 0.06: (40_000, 3e6, 1.5e6)}[p]
    sides = [plain("bb144", p, shots[0]), ours("bb144", "bposd", p, shots[1])]
    return by_turns(*sides, *[ours("bb144", "bp4", p, shots[2])] * bool(shots[2]))


def speed() -> Iterator[Row]:
    for p, target in ((0.01, 60), (0.03, 60), (0.06, 25)):
        theirs, mine, *_ = gross_code(p)
        ratio = mine.speed / theirs.speed
        yield f"plain script, bb144, p = {p}", "", counts(theirs), None
        is_met = ratio >= target and fails_no_more(mine, theirs)
        yield (
            f"bposd, p = {p}",
            f"{target}x, no more failures",
            f"{ratio:.0f}x: {counts(mine)}",
            is_met,
        )
    for p in (0.03, 0.06):
        theirs, _, mine = gross_code(p)
        ratio = mine.speed / theirs.speed
        yield f"bp4, p = {p}", "20x", f"{ratio:.0f}x: {counts(mine)}", ratio >= 20
    ACCURACY.update(zip(("plain script", "bposd", "bp4"), gross_code(0.06), strict=True))
    theirs, mine = by_turns(plain("toric:5", 0.03, 2_000_000), ours("toric:5", "mwpm", 0.03, 6e7))
    ratio = mine.speed / theirs.speed
    yield "plain script, toric:5, p = 0.03", "", counts(theirs), None
    yield "mwpm", "5x", f"{ratio:.1f}x: {counts(mine)}", ratio >= 5


def scaling() -> Iterator[Row]:
    one, two, large = by_turns(
        ours("bb144", "bposd", 0.03, 1e7),
        ours("bb144", "bposd", 0.03, 2e7, workers=2),
        ours("bb288", "bposd", 0.03, 5e6),
    )
    gain, cost = two.speed / one.speed, one.speed / large.speed
    yield "two workers against one", "1.8x", f"{gain:.2f}x: {counts(two)}", gain >= 1.8
    yield (
        "bb288 against bb144, time a shot",
        "at most 2.5x",
        f"{cost:.2f}x: {counts(large)}",
        cost <= 2.5,
    )
    for decoder in ("bposd", "bp4"):
        lossy = isolated(
            distill, "bb144", decoder, 0, noise="erasure:0.1+depolarizing:0.03", shots=1e6
        )
        yield f"{decoder}, erasure 0.1 and p = 0.03", "100,000/s", counts(lossy), lossy.speed >= 1e5


def shown(rate: distill_core.Interval | None) -> str:
    assert rate is not None
    return f"{rate.value:.2e} [{rate.low:.2e}, {rate.high:.2e}]"


def rare() -> Iterator[Row]:
    mine = isolated(
        distill, "bb144", "bposd", 0.01, method="stratified", rel_error=0.1, max_seconds=100
    )
    assert mine.rate is not None
    error = mine.rate.half_width / mine.rate.value
    seconds = (1.96 / error) ** 2 / mine.rate.value / gross_code(0.01)[0].speed
    times = f"{mine.seconds:.1f} s, not {seconds:,.0f} s"
    text = f"{seconds / mine.seconds:,.0f}x: {shown(mine.rate)} in {times}"
    yield "stratified, bposd, p = 0.01", "1,000x sooner", text, seconds >= 1000 * mine.seconds
    for p, target, limit in ((0.03, 4e-6, 90), (0.06, 7e-4, 20)):
        method = "stratified" if p < 0.05 else "direct"
        options = {"method": method, "rel_error": 0.02, "max_seconds": limit, "workers": 2}
        run = isolated(distill, "bb144", "bp4", p, **options)
        assert run.rate is not None
        text = f"{shown(run.rate)}, {run.failures:,} failures, {method}"
        yield f"p_L of bp4, p = {p}", f"at most {target:g}", text, run.rate.value <= target


def others() -> Iterator[Row]:
    if importlib.util.find_spec("qldpc"):
        run = ACCURACY["qLDPC's sampler"] = isolated(qldpc_sampler, 0.06, 10_000)
        yield "qLDPC's sampler, p = 0.06", "", f"{shown(run.rate)}: {counts(run)}", None
    if importlib.util.find_spec("tesseract_decoder"):
        for name, path in (
            ("Tesseract, default", "TesseractSinterDecoder"),
            (
                "Tesseract, short beam",
                "make_tesseract_sinter_decoders_dict,key=tesseract-short-beam",
            ),
        ):
            decoder = f"sinter:tesseract_decoder:{path}"
            seconds = 40 if "beam" in name else 5
            run = ACCURACY[name] = isolated(
                distill, "bb144", decoder, 0.06, shots=1e6, max_seconds=seconds
            )
            yield f"{name}, p = 0.06", "", f"{shown(run.rate)}: {counts(run)}", None


def circuits() -> Iterator[Row]:
    cases = (
        ("toric:5", 5, "pymatching", "mwpm", 1, 250_000, 1_000_000),
        ("bb72", 2, "bposd", "bposd", 5, 60, 20_000),
    )
    for code, rounds, rival, decoder, target, their_shots, shots in cases:
        parts = {
            "state": "bell",
            "noise": "depolarizing:0.01",
            "gate_noise": 0.002,
            "rounds": rounds,
        }
        theirs, *both = by_turns(
            sinter_on(distill_core.circuit(code, **parts), rival, their_shots),
            *(ours(code, decoder, 0, shots, **parts, decoding=each) for each in DECODINGS),
        )
        yield f"sinter, {rival}, noisy gates on {code}", "", counts(theirs), None
        for decoding, mine in zip(DECODINGS, both, strict=True):
            ratio = mine.speed / theirs.speed
            # Sinter decodes jointly, so only that way is held to its failure rate.
            is_met = ratio >= target and (decoding == "local" or fails_no_more(mine, theirs))
            text = f"{ratio:,.{2 if ratio < 10 else 0}f}x: {counts(mine)}"
            yield f"{decoder}, {decoding}", f"{target}x", text, is_met


def _seconds(line: str, **environment: str) -> float:
    start = time.perf_counter()
    command = [sys.executable, "-m", "distill_core", *line.split()]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
    return time.perf_counter() - start


def _load(path: Path) -> Measured:
    start = time.perf_counter()
    return Measured(len(distill_core.read_code(path).basis), 0, time.perf_counter() - start)


def latency() -> Iterator[Row]:
    main = "run --code bb144 --decoder bposd"
    with tempfile.TemporaryDirectory() as folder:
        for case, line, limit in (
            ("main command, cold", main, 45),
            ("main command, warm", main, 10),
            ("the same, ghz:10000", f"{main} --state ghz:10000", 10),
            ("the same, zero:toric:5", f"{main} --state zero:toric:5", 20),
            ("--help", "--help", 0.7),
            ("list", "list", 0.7),
        ):
            seconds = min(
                _seconds(line, NUMBA_CACHE_DIR=folder) for _ in range(3 if limit < 1 else 1)
            )
            yield case, f"{limit} s", f"{seconds:.2f} s", seconds < limit
        for side, limit in ((23, 1), (71, 30)):
            checks = distill_core.get_code(f"toric:{side}").checks
            text = np.full((len(checks), 2 * checks.shape[1]), ord(","), np.uint8)
            text[:, ::2], text[:, -1] = checks + ord("0"), ord("\n")
            text.tofile(path := Path(folder, "code.csv"))
            del text, checks
            run = isolated(_load, path)
            found = f"{run.seconds:.2f} s, {run.memory:.0f} MB"
            yield (
                f"{2 * side**2:,} qubits from CSV, with a basis",
                f"{limit} s",
                found,
                run.seconds < limit,
            )


def draw(path: str) -> None:
    from matplotlib.figure import Figure

    ax = Figure(figsize=(5.6, 3.6)).subplots()
    for name, run in ACCURACY.items():
        ends = binomtest(run.failures, run.shots).proportion_ci()
        value, low, high = run.rate or (run.failures / run.shots, ends.low, ends.high)
        is_ours = name.startswith("bp")
        colour, shift, edge = ("#0072B2", -7, "right") if is_ours else ("0.35", 7, "left")
        ax.errorbar(run.speed, value, [[value - low], [high - value]], fmt="o", color=colour)
        ax.annotate(
            name, (run.speed, value), (shift, 0), textcoords="offset points", ha=edge, va="center"
        )
    ax.set(
        xscale="log",
        yscale="log",
        xlabel="shots per second, one worker",
        ylabel="logical error rate",
    )
    ax.set_title("bb144, depolarizing:0.06", fontsize="medium")
    ax.margins(0.06, 0.1)
    ax.spines[["top", "right"]].set_visible(False)
    ax.figure.savefig(path, dpi=150, bbox_inches="tight")


def main() -> None:
    parts = {part.__name__: part for part in (latency, speed, scaling, rare, others, circuits)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--figure", help="where to draw accuracy against speed")
    arguments = parser.parse_args()
    print(f"{platform.platform()}, Python {platform.python_version()}\n")
    print("| case | target | measured | met |\n| --- | --- | --- | --- |")
    for name in arguments.parts or parts:
        for *texts, is_met in parts[name]():
            verdict = "" if is_met is None else "yes" if is_met else "NO"
            print(f"| {' | '.join(texts)} | {verdict} |", flush=True)
    if arguments.figure:
        draw(arguments.figure)


if __name__ == "__main__":
    main()
