"""The file formats that ship with the core. Most runs read no file, so each loads on first use."""

from distill_core import Code, Factories, Format, Source, State

__all__ = ["FORMATS", "code_file", "css", "state_file"]


def code_file(path: Source, hz: Source | None = None) -> Code:
    """A code from a file in any format. `file:` may be left out, unless the name is a code's.

    Args:
        path: The file of the checks. These may follow it: layout=xz, zx or interleaved; first=0
            or 1; header=true; transposed=true; matrix=NAME; format=NAME.
        hz: The file of the Z checks, if the first has the X checks alone.
    """
    from distill_core.builtin.files.generators import code_in

    return code_in(path, hz)


def css(hx: Source, hz: Source) -> Code:
    """A CSS code from two matrices.

    Args:
        hx: The file of X checks.
        hz: The file of Z checks.
    """
    return code_file(hx, hz)


def state_file(path: Source, hz: Source | None = None) -> State:
    """A state from a file in any format. `file:` may be left out, unless the name is a state's.

    Args:
        path: The file of the generators, with the same options as for a code.
        hz: The file of the Z generators, if the first has the X generators alone.
    """
    from distill_core.builtin.files.generators import state_in

    return state_in(path, hz)


def _npy() -> Format:
    """One dense matrix, from numpy.save."""
    from distill_core.builtin.files.numpy_files import Npy

    return Npy()


def _npz() -> Format:
    """One sparse matrix from scipy.sparse.save_npz, or dense ones by name from numpy.savez."""
    from distill_core.builtin.files.numpy_files import Npz

    return Npz()


def _matlab() -> Format:
    """MATLAB's .mat, dense or sparse, up to its version 7."""
    from distill_core.builtin.files.matlab import Matlab

    return Matlab()


def _octave() -> Format:
    """Octave's text .mat: dense, logical, integer and sparse matrices by name."""
    from distill_core.builtin.files.matlab import Octave

    return Octave()


def _matrix_market() -> Format:
    """Matrix Market. In QDistRnd's dialect a complex entry is an X part and a Z part."""
    from distill_core.builtin.files.matrix_market import MatrixMarket

    return MatrixMarket()


def _json() -> Format:
    """A JSON object: "n" and the qubits of "checks" under "X" and "Z"; or matrices by name."""
    from distill_core.builtin.files.json_files import Json

    return Json()


def _degree_lists() -> Format:
    """The numbers of columns and rows; then each column and each row as its degree and indices."""
    from distill_core.builtin.files.alist import DegreeLists

    return DegreeLists()


def _alist() -> Format:
    """MacKay's alist, padded with zeros or not. Over GF(4), each entry's Pauli follows."""
    from distill_core.builtin.files.alist import Alist

    return Alist()


def _text() -> Format:
    """Pauli strings or numbers: CSV, or lists as Python, MATLAB, Mathematica or LaTeX have them."""
    from distill_core.builtin.files.plain_text import Text

    return Text()


# In the order in which they are asked. Text takes whatever is left.
FORMATS: Factories = {
    "npy": _npy,
    "npz": _npz,
    "matlab": _matlab,
    "octave": _octave,
    "matrix-market": _matrix_market,
    "json": _json,
    "degree-lists": _degree_lists,
    "alist": _alist,
    "text": _text,
}
