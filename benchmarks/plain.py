"""The plain script: what a researcher would write with NumPy, ldpc and PyMatching."""

import time

import ldpc
import numpy as np
import pymatching

from distill_core import Code

BATCH = 20_000


def plain_script(code: Code, p: float, shots: int, *, matching: bool) -> tuple[int, float]:
    """Failures and seconds, with X and Z decoded apart."""
    n, rng = code.n, np.random.default_rng(1)
    sectors = []
    for seen in (slice(n, None), slice(n)):
        checks, logicals = (
            rows[:, seen][rows[:, seen].any(axis=1)] for rows in (code.checks, code.basis)
        )
        if matching:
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
    return failures, time.perf_counter() - start
