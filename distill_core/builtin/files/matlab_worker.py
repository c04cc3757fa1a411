"""A program that prints the matrices of a MATLAB file as an .npz archive."""

import io
import json
import sys
import zipfile

import numpy as np
import scipy.io
import scipy.sparse
from numpy.typing import ArrayLike

from distill_core import InputError, Source, Table
from distill_core.builtin.files.limits import require_shape


def _archive(source: Source) -> bytes:
    path = str(source.path)
    shapes = {
        name: shape
        for name, shape, kind in scipy.io.whosmat(path, appendmat=False)
        if kind not in ("char", "cell", "struct", "object", "function") and len(shape) == 2
    }
    matrices = [name for name, shape in shapes.items() if Table.role(name) or shape != (1, 1)]
    wanted = source.choose(matrices)
    scalars = [name for name in shapes if name not in matrices][:16]
    # The others are sent empty, so that the notes can say that they were passed over.
    arrays: dict[str, ArrayLike] = {name: np.zeros((0, 0)) for name in matrices}
    for name in wanted + scalars:
        require_shape(source, *shapes[name])
        value = scipy.io.loadmat(path, appendmat=False, variable_names=[name], spmatrix=False)[name]
        if scipy.sparse.issparse(value) and name in scalars:
            continue
        if scipy.sparse.issparse(value):
            listed = scipy.sparse.coo_array(value)  # type: ignore[call-overload]
            value = Table.scatter(listed.shape, listed.row, listed.col, listed.data)
        arrays[name] = Table.bits(value) if source.expects == "bits" and name in wanted else value
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as members:
        for name, array in arrays.items():
            with members.open(f"{name}.npy", "w") as member:
                np.save(member, array, allow_pickle=False)
    return archive.getvalue()


if __name__ == "__main__":
    try:
        sys.stdout.buffer.write(_archive(Source(**json.loads(sys.argv[1]))))
    except NotImplementedError:
        sys.exit("MATLAB's version 7.3 is not read; save with -v7")
    except InputError as error:
        sys.exit(str(error))
    except Exception as error:
        sys.exit(f"the file is damaged: {error}")
