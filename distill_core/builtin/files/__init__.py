"""The file formats that ship with the core. Most runs read no file, so each loads on first use."""

from collections.abc import Callable
from importlib import import_module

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


def _lazy(module: str, name: str, summary: str) -> Callable[[], Format]:
    def factory() -> Format:
        reader: Format = getattr(import_module(f"{__name__}.{module}"), name)()
        return reader

    factory.__doc__ = summary
    return factory


# In the order in which they are asked. Text takes whatever is left.
FORMATS: Factories = {
    "npy": _lazy("numpy_files", "Npy", "One dense matrix, from numpy.save."),
    "npz": _lazy("numpy_files", "Npz", "Matrices from numpy.savez or scipy.sparse.save_npz."),
    "matlab": _lazy("matlab", "Matlab", "MATLAB's .mat, dense or sparse, up to its version 7."),
    "octave": _lazy("octave", "Octave", "Octave's text .mat, dense or sparse."),
    "matrix-market": _lazy("matrix_market", "MatrixMarket", "Matrix Market, and QDistRnd's."),
    "json": _lazy("json_files", "Json", "A JSON object: each check's qubits, or lists by name."),
    "degree-lists": _lazy("alist", "DegreeLists", "Each column and row as its degree and indices."),
    "alist": _lazy("alist", "Alist", "MacKay's alist, padded or not, over GF(2) or GF(4)."),
    "text": _lazy("plain_text", "Text", "Pauli strings or numbers: CSV, nested lists or LaTeX."),
}
