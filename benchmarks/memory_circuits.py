"""Our decoders on public memory circuits, through sinter's interface, beside Relay-BP.

    python benchmarks/memory_circuits.py FOLDER

The circuits are from the test data of trmue/relay, and the `si1000` ones from that of
quantumlib/tesseract-decoder, under the names in `SHOTS`. Times are CPU time, and leave out set-up
and Stim's sampling.
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import stim
from scipy.stats import binomtest

import distill_sinter
from distill_core.algebra import Bits
from distill_sinter.models import problem_of

SHOTS = {
    "bb144_Z_0.003": {"bp4": 20_000_000, "bposd": 30_000, "relay-bp": 400},
    "bb144_Z_0.005": {"bp4": 10_000, "bposd": 3_000},
    "bb72_Z_0.003": {"bp4": 200_000, "bposd": 50_000},
    "si1000_bb72_X_0.002": {"bp4": 400_000},
    "si1000_colour7_X_0.001": {"bp4": 1_500_000},
}
ENOUGH_FAILURES = {"bb144_Z_0.003": 50}  # at which a count ends before its shots do
# The best published failures for each shot, of decoders that see X, Y and Z together as bp4 does.
PUBLISHED = {
    "bb144_Z_0.003": ("GARI", 6.9e-5),
    "bb144_Z_0.005": ("GARI", 6.3e-3),
    "si1000_bb72_X_0.002": ("Tesseract", 5.88e-3),
    "si1000_colour7_X_0.001": ("Tesseract", 2.71e-4),
}
BATCH = 1024  # the most that sinter hands a decoder by default


class Count(NamedTuple):
    """The shots of one decoder on one circuit, its failures and its CPU seconds."""

    shots: int
    failures: int
    seconds: float

    @property
    def speed(self) -> float:
        return self.shots / self.seconds

    @property
    def interval(self) -> tuple[float, float]:
        low, high = binomtest(self.failures, self.shots).proportion_ci(0.95)
        return low, high

    def __str__(self) -> str:
        low, high = self.interval
        return (
            f"{self.failures:,} of {self.shots:,} fail, {self.failures / self.shots:.1e} "
            f"[{low:.1e}, {high:.1e}]; {self.speed:,.0f}/s"
        )


class RelayBp:
    """Relay-BP on the sector that holds the observables, with its published settings, for speed."""

    def __init__(self, dem: stim.DetectorErrorModel) -> None:
        import relay_bp

        problem = problem_of(dem)
        self._rows, columns = max(
            problem.sectors(), key=lambda sector: problem.observables[:, sector[1]].nnz
        )
        self._observables = problem.observables[:, columns]
        self._decoder = relay_bp.RelayDecoderF32(
            problem.checks[self._rows][:, columns],
            error_priors=problem.priors[columns],
            gamma0=0.15,
            gamma_dist_interval=(-0.226, 0.622),
            pre_iter=80,
            num_sets=300,
            set_max_iter=60,
            stop_nconv=5,
        )

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        events = np.unpackbits(bit_packed_detection_event_data, axis=1, bitorder="little")
        errors = self._decoder.decode_batch(np.ascontiguousarray(events[:, self._rows]))
        return np.packbits(errors @ self._observables.T % 2, axis=1, bitorder="little")


def _count(circuit: stim.Circuit, decoder: Any, shots: int, enough: float, seed: int) -> Count:
    sampler = circuit.compile_detector_sampler(seed=seed)
    failures, seconds = 0, 0.0
    for done in range(0, shots, BATCH):
        size = min(BATCH, shots - done)
        events, flips = sampler.sample(size, separate_observables=True, bit_packed=True)
        start = time.process_time()
        predicted = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        seconds += time.process_time() - start
        failures += int((predicted != flips).any(axis=1).sum())
        if failures >= enough:
            return Count(done + size, failures, seconds)
    return Count(shots, failures, seconds)


def measure(folder: str | Path, seed: int = 2026) -> Iterator[tuple[str, str]]:
    """Yield each case and what was measured. Intervals are Clopper-Pearson, at 95%.

    Args:
        seed: For Stim's sampler.
    """
    files = {name: Path(folder, f"{name}.stim") for name in SHOTS}
    if missing := [file.name for file in files.values() if not file.is_file()]:
        raise FileNotFoundError(f"{folder} lacks {', '.join(missing)}")
    ours = distill_sinter.decoders()
    for name, budgets in SHOTS.items():
        circuit = stim.Circuit.from_file(files[name])
        dem, counts = circuit.detector_error_model(), {}
        for decoder, shots in budgets.items():
            is_ours = decoder in ours
            compiled = ours[decoder].compile_decoder_for_dem(dem=dem) if is_ours else RelayBp(dem)
            enough = ENOUGH_FAILURES.get(name, np.inf)
            counts[decoder] = count = _count(circuit, compiled, shots, enough, seed)
            measured = str(count)
            if decoder == "bp4" and name in PUBLISHED:
                rival, published = PUBLISHED[name]
                low, high = (end / published for end in count.interval)
                measured += f"; {low:.2f} to {high:.2f} of {rival}'s {published:.2e}"
            yield f"{decoder}, {name}", measured
        if "relay-bp" in counts:
            ratio = counts["bp4"].speed / counts["relay-bp"].speed
            yield f"speed of bp4 over relay-bp, {name}", f"{ratio:,.0f} times"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Measure the decoders on memory circuits.")
    parser.add_argument("folder", type=Path, help="where the circuits are")
    for case, measured in measure(parser.parse_args().folder):
        print(f"{case}: {measured}", flush=True)
