"""Links that deliver heralded Bell pairs."""

from __future__ import annotations

import math
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from distill_core import Heralding, InputError, Noise, Source, probability, read_text

Matrix = NDArray[np.complex128]

# Each is the first with X, Z or Y on one half, so their numbers add by XOR.
_BELL_STATES = {
    "(|00> + |11>)": [1, 0, 0, 1],
    "(|01> + |10>)": [0, 1, 1, 0],
    "(|00> - |11>)": [1, 0, 0, -1],
    "(|01> - |10>)": [0, 1, -1, 0],
}
_TOLERANCE = 0.01  # tomography is printed to few digits
_LARGEST_FILE = 1 << 16
_REAL = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_ENTRY = re.compile(rf"[-+]?{_REAL}(?:[-+]{_REAL})?j|[-+]?{_REAL}")


def _numbers(line: str) -> list[complex] | None:
    """The numbers of a line as NumPy, MATLAB or a spreadsheet writes them; None if it is text."""
    text = re.sub(r"\barray\b|[][(){}\"']", " ", line.lower().replace("\N{MINUS SIGN}", "-"))
    if re.search(r"\d[ij]?\s*;\s*[-+.\d]", text) and "." not in text and "[" not in line:
        text = text.replace(",", ".")  # decimal commas, between semicolons
    text = re.sub(rf"\s*([-+])\s*({_REAL})\s*\*?[ij]\b", r"\1\2j", text)
    cells = [re.sub("i$", "j", cell) for cell in re.split(r"[\s,;]+", text) if cell]
    return list(map(complex, cells)) if all(map(_ENTRY.fullmatch, cells)) else None


def _read_matrix(path: Path) -> Matrix:
    with Source(path).named_in_errors():
        start = Source(path).start
        if len(start) >= _LARGEST_FILE:
            raise InputError("the file is too large to be a 4 by 4 matrix")
        if start.startswith(b"\x93NUMPY"):
            try:
                entries = np.array(np.load(path, "r", allow_pickle=False), complex)
            except (ValueError, TypeError, EOFError) as error:
                raise InputError(f"the array cannot be read: {error}") from None
        else:
            lines = (re.split("#|%|//", line)[0] for line in read_text(path).split("\n"))
            rows = [_numbers(line.rpartition("=")[2]) for line in lines]
            # Titles and headers hold no numbers of the matrix.
            entries = np.array([entry for row in rows for entry in row or ()], complex)
        if entries.size != 16:
            raise InputError(
                f"a pair's density matrix is 4 by 4, and {entries.size} numbers were found; "
                "write complex ones as 0.48+0.02j, with no labels on the rows"
            )
        matrix = entries.reshape(4, 4)
        _require_state(matrix)
    return matrix


def _require_state(matrix: Matrix) -> None:
    if not np.isfinite(matrix).all():
        raise InputError("this is no density matrix: an entry is not a finite number")
    if np.abs(matrix - matrix.conj().T).max() > _TOLERANCE:
        raise InputError("this is no density matrix: it is not Hermitian")
    if abs((trace := matrix.trace().real) - 1) > _TOLERANCE:
        raise InputError(f"this is no density matrix: its trace is {trace:.4g}")
    if (lowest := np.linalg.eigvalsh(matrix).min()) < -_TOLERANCE:
        raise InputError(f"this is no density matrix: it has the eigenvalue {lowest:.3g}")


def _twirled(path: Path) -> tuple[list[float], tuple[str, ...]]:
    """A measured pair's (px, py, pz) against its nearest Bell state, and what to say of that."""
    matrix, vectors = _read_matrix(path), np.array(list(_BELL_STATES.values())) / math.sqrt(2)
    weights = np.maximum(np.einsum("si,ij,sj->s", vectors, matrix, vectors).real, 0)
    weights /= weights.sum()
    nearest = int(weights.argmax())
    notes = [
        f"The pairs of {path} are nearest to {list(_BELL_STATES)[nearest]}/sqrt(2), at fidelity "
        f"{weights[nearest]:.4g}. They are twirled: only their weights on the four Bell states "
        "are kept."
    ]
    # In the magic basis, the maximally entangled states are the real vectors.
    magic = vectors * np.array([1, 1j, 1j, 1])[:, None]
    best = np.linalg.eigvalsh((magic.conj() @ matrix @ magic.T).real).max() / matrix.trace().real
    if best > weights[nearest] + 0.05 * (1 - weights[nearest]) + 1e-9:
        notes.append(f"A rotation of one qubit, before the twirl, would give fidelity {best:.4g}.")
    return [float(weights[nearest ^ error]) for error in (1, 3, 2)], tuple(notes)


def pairs(
    fidelity: float | None = None,
    rate: float | None = None,
    success: float | None = None,
    state: Path | None = None,
) -> Noise:
    """Heralded Bell pairs, tried until one arrives. Join channels to it, as in pairs+fiber:10.

    Args:
        fidelity: Of Werner pairs. By default 1.
        rate: The mean number of pairs a second.
        success: Or else the chance of each attempt, one for each period of --timing. By default 1.
        state: Or, in place of a fidelity, the file of a measured 4 by 4 density matrix.
    """
    if fidelity is not None and state is not None:
        raise InputError("give a fidelity or a state, not both")
    if rate is not None and success is not None:
        raise InputError("give a rate or a success, not both")
    if (rate is not None and rate <= 0) or success == 0:
        raise InputError("no pair would ever arrive: the rate or the success must be above 0")
    heralding = Heralding(1.0 if success is None else probability(success, "success"), rate)
    if state is not None:
        errors, notes = _twirled(state)
        return Noise(errors, pairs=heralding, notes=notes)
    error = 0.0 if fidelity is None else 1 - probability(fidelity, "fidelity")
    return Noise([error / 3] * 3, pairs=heralding)
