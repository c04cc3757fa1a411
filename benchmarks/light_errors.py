"""Whether `bp4` corrects every error of under half the distance, on the bicycle codes.

    python benchmarks/light_errors.py

Shifting an error around the code's torus gives the same problem, but the decoder takes its checks
in one order and so answers differently. Each support is therefore tried in every position where
that is affordable, and otherwise in one position, drawn at random.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import distill_core
from distill_core.algebra import multiply, unpack_rows
from harness import Row, scaled

Supports = NDArray[np.intp]  # shape (supports, weight)

BATCH = 1 << 15


class Bicycle(NamedTuple):
    """A code whose qubits are two copies of a torus."""

    name: str
    torus: tuple[int, int]

    @property
    def half(self) -> int:
        return self.torus[0] * self.torus[1]

    def shifts(self) -> Supports:
        """Shape (shifts, qubits): where each shift takes each qubit."""
        x, y = np.divmod(np.arange(self.half), self.torus[1])
        moved = (x + x[:, None]) % self.torus[0] * self.torus[1] + (y + y[:, None]) % self.torus[1]
        return np.hstack([moved, moved + self.half])


BB72, BB90 = Bicycle("bb72", (6, 6)), Bicycle("bb90", (15, 3))
BB108, BB144 = Bicycle("bb108", (9, 6)), Bicycle("bb144", (12, 6))


def _distinct(code: Bicycle, supports: Supports) -> Supports:
    """One support of each set that shifts take to each other."""
    shifts, base = code.shifts().astype(np.uint8), 2 * code.half
    to_origin = shifts[:, : code.half].argmin(axis=0)[supports % code.half]
    digits = base ** np.arange(supports.shape[1])
    keys = np.min([np.sort(shifts[by[:, None], supports]) @ digits for by in to_origin.T], axis=0)
    return np.unique(keys)[:, None] // digits % base


def supports_of(code: Bicycle, weight: int, *, connected: bool = False) -> Supports:
    """Sets of qubits, up to shifts. In a connected one, chains of shared checks join all."""
    checks = distill_core.get_code(code.name).checks
    touched = np.bitwise_or(*np.split(checks, 2, axis=1)).astype(int)
    is_near = touched.T @ touched > 0 if connected else np.ones((2 * code.half,) * 2, bool)
    supports = np.array([[0], [code.half]])
    for _ in range(weight - 1):
        may_join = is_near[supports].any(axis=1)
        np.put_along_axis(may_join, supports, False, axis=1)
        rows, added = np.nonzero(may_join)
        supports = _distinct(code, np.column_stack([supports[rows], added]))
    return supports


def in_every_position(code: Bicycle, supports: Supports) -> Supports:
    return code.shifts()[:, supports].reshape(-1, supports.shape[1])


def in_one_position(code: Bicycle, supports: Supports, seed: int = 0) -> Supports:
    chosen = np.random.default_rng(seed).integers(code.half, size=(len(supports), 1))
    return code.shifts()[chosen, supports]


def every_word(weight: int) -> list[str]:
    return ["".join(letters) for letters in itertools.product("XYZ", repeat=weight)]


def failures(
    code: Bicycle, supports: Supports, words: list[str], p: float = 0.001
) -> list[tuple[str, list[int]]]:
    """The errors that are not corrected, of those with each word of Paulis on each support."""
    noise = distill_core.Noise([p / 3] * 3)
    problem = distill_core.Problem.of(distill_core.get_code(code.name), noise)
    predict = distill_core.compile_decoder(distill_core.get_decoder("bp4"), problem).predict
    found = []
    for first in range(0, len(supports), BATCH):
        batch = supports[first : first + BATCH]
        shots = np.arange(len(batch))
        places = np.zeros((batch.shape[1], 2 * code.half, -(-len(batch) // 64)), np.uint64)
        for rows, qubits in zip(places, batch.T, strict=True):
            np.bitwise_or.at(rows, (qubits, shots >> 6), 1 << (shots & 63).astype(np.uint64))
        for word in words:
            parts = [places[[letter != other for letter in word]] for other in "ZX"]
            errors = np.vstack([np.bitwise_or.reduce(part) for part in parts])
            answer = predict(multiply(problem.checks, errors))
            left = np.bitwise_or.reduce(answer.flips ^ multiply(problem.observables, errors))
            is_wrong = unpack_rows((left | answer.failed)[None], len(batch))[0] > 0
            found += [(word, support) for support in batch[is_wrong].tolist()]
    return found


def measure() -> Iterator[Row]:
    """Each case, and what was measured."""
    for code, weight, connected, placed in (
        (BB72, 2, False, in_every_position),
        (BB90, 4, False, in_one_position),
        (BB108, 4, False, in_one_position),
        (BB144, 4, True, in_one_position),
        (BB144, 5, True, in_one_position),
    ):
        supports, words = (
            placed(code, supports_of(code, weight, connected=connected)),
            every_word(weight),
        )
        supports = supports[: scaled(len(supports))]
        kind = "connected errors" if connected else "errors"
        where = "" if placed is in_every_position else ", up to shifts"
        yield (
            f"`{code.name}`, all {kind} of weight {weight}{where}",
            f"{len(failures(code, supports, words)):,} of {len(supports) * len(words):,} fail",
        )


if __name__ == "__main__":
    for case, measured in measure():
        print(f"| {case} | {measured} |", flush=True)
