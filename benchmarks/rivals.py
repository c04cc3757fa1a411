"""The other ways to the same numbers."""

import time

import ldpc
import numpy as np
import pymatching
import sinter
import stim
from ldpc.ckt_noise.dem_matrices import detector_error_model_to_check_matrices

import distill_core
from harness import Measured

BATCH = 20_000


def plain_script(spec: str, p: float, shots: int, seed: int) -> Measured:
    """What a researcher would write with NumPy and ldpc or PyMatching, X and Z apart."""
    code = distill_core.get_code(spec)
    n, rng = code.n, np.random.default_rng(seed)
    sectors = []
    for seen in (slice(n, None), slice(n)):
        checks, logicals = (
            rows[:, seen][rows[:, seen].any(axis=1)] for rows in (code.checks, code.basis)
        )
        if spec.startswith("toric"):
            decode = pymatching.Matching.from_check_matrix(checks).decode_batch
        else:
            decoder = ldpc.BpOsdDecoder(
                checks, error_rate=2 * p / 3, bp_method="ms", ms_scaling_factor=0.9,
                max_iter=144, osd_method="osd_cs", osd_order=7,
            )  # fmt: skip

            def decode(syndromes: np.ndarray, decoder: ldpc.BpOsdDecoder = decoder) -> np.ndarray:
                return np.array([decoder.decode(syndrome) for syndrome in syndromes])

        sectors.append((checks.T.astype(np.float32), logicals.T.astype(np.float32), decode))

    failures, start = 0, time.perf_counter()
    for first in range(0, shots, BATCH):
        draws = rng.random((min(BATCH, shots - first), n), np.float32)
        failed = np.zeros(len(draws), bool)
        parts = (draws < 2 * p / 3, (draws >= p / 3) & (draws < p))
        for errors, (checks, logicals, decode) in zip(parts, sectors, strict=True):
            syndromes = (errors.astype(np.float32) @ checks).astype(np.uint8) & 1
            residual = (errors ^ decode(syndromes)).astype(np.float32)
            failed |= ((residual @ logicals).astype(np.uint8) & 1).any(axis=1)
        failures += int(failed.sum())
    return Measured(shots, failures, time.perf_counter() - start)


def qldpc_sampler(p: float, shots: int) -> Measured:
    """qLDPC's own estimate for the gross code, by weight, with its default BP-OSD."""
    from qldpc import codes

    checks = distill_core.get_code("bb144").checks.astype(int)
    code = codes.CSSCode(checks[:72, :144], checks[72:, 144:])
    code.get_logical_error_rate_func(200, p)
    start = time.perf_counter()
    curve = code.get_logical_error_rate_func(shots, p)
    seconds, (rate, error) = time.perf_counter() - start, curve(p)
    interval = distill_core.Interval(rate, max(0, rate - 2 * error), rate + 2 * error)
    return Measured(int(sum(curve.num_samples)), int(sum(curve.num_failures)), seconds, interval)


class _CompiledBpOsd(sinter.CompiledDecoder):
    def __init__(self, dem: stim.DetectorErrorModel) -> None:
        model = detector_error_model_to_check_matrices(dem, allow_undecomposed_hyperedges=True)
        self._detectors, self._observables = dem.num_detectors, model.observables_matrix
        self._decoder = ldpc.BpOsdDecoder(
            model.check_matrix, error_channel=list(model.priors), bp_method="ms",
            ms_scaling_factor=0.625, max_iter=30, osd_method="osd0",
        )  # fmt: skip

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        events = np.unpackbits(bit_packed_detection_event_data, 1, self._detectors, "little")
        flips = [self._observables @ self._decoder.decode(shot) % 2 for shot in events]
        return np.packbits(np.array(flips, np.uint8), 1, "little")


class _BpOsd(sinter.Decoder):
    """The settings of ldpc's own sinter decoder, which would be set up anew for each batch."""

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> _CompiledBpOsd:
        return _CompiledBpOsd(dem)


def sinter_collect(text: str, decoder: str, shots: int) -> Measured:
    """`sinter.collect` with one worker, by its own clock, which leaves out its start-up."""
    (counts,) = sinter.collect(
        num_workers=1,
        tasks=[sinter.Task(circuit=stim.Circuit(text))],
        decoders=[decoder],
        custom_decoders={"bposd": _BpOsd()},
        max_shots=shots,
    )
    return Measured(counts.shots, counts.errors, counts.seconds)
