"""A program that prints the matrices of a MATLAB file as an .npz archive."""

import io
import sys

import numpy as np
import scipy.io
import scipy.sparse

from distill_core.errors import InputError
from distill_core.formats.arrays import role, wanted
from distill_core.formats.table import Entries, as_entries, from_coordinates, require_shape


def _matrices(path: str) -> dict[str, Entries]:
    shapes = {
        name: shape
        for name, shape, kind in scipy.io.whosmat(path, appendmat=False)
        if kind not in ("char", "cell", "struct", "object", "function")
        and len(shape) == 2
        and (role(name) or shape != (1, 1))
    }
    matrices = {}
    for name in wanted(list(shapes)):
        require_shape(*shapes[name])
        value = scipy.io.loadmat(path, appendmat=False, variable_names=[name], spmatrix=False)[name]
        if scipy.sparse.issparse(value):
            listed = scipy.sparse.coo_array(value)  # type: ignore[call-overload]
            value = from_coordinates(listed.shape, listed.row, listed.col, listed.data)
        matrices[role(name) or "matrix"] = as_entries(value)
    return matrices


if __name__ == "__main__":
    archive = io.BytesIO()
    try:
        np.savez(archive, allow_pickle=False, **_matrices(sys.argv[1]))
    except NotImplementedError:
        sys.exit("MATLAB's version 7.3 is not read; save with -v7")
    except InputError as error:
        sys.exit(str(error))
    except Exception as error:
        sys.exit(f"the file is damaged: {error}")
    sys.stdout.buffer.write(archive.getbuffer())
