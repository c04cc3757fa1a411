"""Validation shared by codes and states: from what a user typed to commuting signed rows."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from distill_core.algebra import pauli
from distill_core.algebra.gf2 import Bits
from distill_core.errors import InputError

MAX_QUBITS = 12_000
MAX_GENERATORS = 16_000

_DENSE = re.compile("[IXYZ_]+")
_SPARSE = re.compile(r"[IXYZ][0-9]{1,9}(\*?[IXYZ][0-9]{1,9})*")


def require_size(qubits: int, generators: int = 0) -> None:
    """Refuse a code or state past the stated limits, before it is allocated."""
    if qubits > MAX_QUBITS:
        raise InputError(f"{qubits:,} qubits is past the limit of {MAX_QUBITS:,}")
    if generators > MAX_GENERATORS:
        raise InputError(f"{generators:,} generators is past the limit of {MAX_GENERATORS:,}")


def as_bits(values: ArrayLike, what: str, dimensions: int = 2) -> Bits:
    """A read-only 0/1 copy of a dense or sparse array."""
    if hasattr(values, "toarray"):
        rows, columns = values.shape  # type: ignore[union-attr]
        require_size(columns // 2, rows)
        values = values.toarray()
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{what}: the rows differ in length") from None
    if array.ndim != dimensions or array.dtype.kind not in "buif":
        raise InputError(f"{what} must be a {dimensions}-dimensional array of 0 and 1")
    ones = array == 1
    if np.count_nonzero(array) != np.count_nonzero(ones):
        raise InputError(f"{what} may hold 0 and 1 only")
    bits: Bits = np.ascontiguousarray(ones).view(np.uint8)
    bits.flags.writeable = False
    return bits


def css_rows(hx: ArrayLike, hz: ArrayLike) -> Bits:
    """The rows of an X matrix and a Z matrix as operators."""
    x_rows, z_rows = as_bits(hx, "hx"), as_bits(hz, "hz")
    if x_rows.shape[1] != z_rows.shape[1]:
        raise InputError(
            f"hx has {x_rows.shape[1]} columns and hz has {z_rows.shape[1]}: "
            "both need one for each qubit"
        )
    require_size(x_rows.shape[1], len(x_rows) + len(z_rows))
    return pauli.from_css(x_rows, z_rows)


def _split_sign(text: str) -> tuple[int, str]:
    compact = "".join(text.split()).upper().replace("\N{MINUS SIGN}", "-")
    return int(compact.startswith("-")), compact[compact.startswith(("+", "-")) :]


def is_pauli(text: str) -> bool:
    """Whether the text is one Pauli string, dense (`-XZ_Y`) or sparse (`X0*Z3`)."""
    body = _split_sign(text)[1]
    return bool(_DENSE.fullmatch(body) or _SPARSE.fullmatch(body))


def parse_paulis(
    texts: str | Iterable[str], places: Sequence[str] = (), qubits: int = 0
) -> tuple[Bits, Bits]:
    """Rows and sign bits from Pauli strings. `places` names each string in errors.

    Args:
        texts: Pauli strings, in a list or between commas.
        places: What errors call each string, such as its line.
        qubits: The length that all must have; by default that of the first.
    """
    strings = texts.strip(", ").split(",") if isinstance(texts, str) else list(map(str, texts))
    if not strings:
        raise InputError("no generators were given")
    words = strings[0].split()
    lengths = {len(word.lstrip("+-")) for word in words}
    if (
        len(strings) == 1
        and not qubits
        and len(lengths) == 1
        and not re.search("[0-9]", strings[0])
    ):
        # Alone, "ZZI IZZ" is two generators; "Z Z I" is always one.
        strings, places = (words, [*places] * len(words)) if lengths != {1} else (strings, places)
    places = places or [f"generator {i + 1}" for i in range(len(strings))]
    signs, bodies = zip(*map(_split_sign, strings), strict=True)
    sparse: dict[int, dict[int, str]] = {}
    for row, body in enumerate(bodies):
        if _SPARSE.fullmatch(body):
            terms = re.findall("([IXYZ])([0-9]+)", body)
            sparse[row] = {int(qubit): letter for letter, qubit in terms}
            if len(sparse[row]) < len(terms):
                raise InputError(f"{places[row]} names a qubit twice")
        elif not _DENSE.fullmatch(body):
            raise InputError(
                f"{places[row]}: {strings[row][:40]!r} is not a Pauli string such as -XZIY or X0*Z3"
            )
    dense = (len(body) for row, body in enumerate(bodies) if row not in sparse)
    n = qubits or next(dense, 0) or max(max(terms) + 1 for terms in sparse.values())
    require_size(n, len(bodies))
    rows = np.zeros((len(bodies), 2 * n), np.uint8)
    for row, body in enumerate(bodies):
        length = max(n, max(sparse[row]) + 1) if row in sparse else len(body)
        if length != n:
            raise InputError(f"{places[row]} acts on {length} qubits, not on {n}")
        where = list(sparse[row]) if row in sparse else slice(None)
        letters = np.frombuffer(
            ("".join(sparse[row].values()) if row in sparse else body).encode(), "S1"
        )
        x, z = pauli.halves(rows[row])
        x[where] = (letters == b"X") | (letters == b"Y")
        z[where] = (letters == b"Z") | (letters == b"Y")
    return rows, np.array(signs, np.uint8)


def validated(rows: ArrayLike, signs: ArrayLike | None) -> tuple[Bits, Bits]:
    """Commuting generators and their sign bits, read-only."""
    matrix = as_bits(rows, "the generators")
    if matrix.shape[1] == 0 or matrix.shape[1] % 2:
        raise InputError(f"a matrix [X|Z] has two columns a qubit, not {matrix.shape[1]} in all")
    require_size(matrix.shape[1] // 2, len(matrix))
    sign_bits = as_bits(np.zeros(len(matrix)) if signs is None else signs, "the signs", 1)
    if len(sign_bits) != len(matrix):
        raise InputError(f"there are {len(matrix)} generators but {len(sign_bits)} signs")
    if pair := pauli.first_anticommuting_pair(matrix):
        first, second = (pauli.to_text(matrix[row]) for row in pair)
        shown = f" ({first} and {second})" if len(first) <= 30 else ""
        raise InputError(
            f"generators {pair[0] + 1} and {pair[1] + 1}{shown} anticommute; all must commute"
        )
    return matrix, sign_bits


def require_consistent_signs(rows: Bits, signs: Bits) -> None:
    """Refuse generators that no state satisfies."""
    if clash := pauli.contradiction(rows, signs):
        listed = ", ".join(str(row + 1) for row in clash[:12])
        raise InputError(f"generators {listed} multiply to minus the identity: change a sign")
