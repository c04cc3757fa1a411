"""The conformance check of a file format."""

import io
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from distill_core.builtin.conformance.common import require
from distill_core.errors import InputError
from distill_core.model.format import Format
from distill_core.model.source import Source
from distill_core.model.table import Table
from distill_core.registry.resolve import get_part

_PLACES = 40  # in each example, to damage it at


def _ordinary_files() -> dict[str, bytes]:
    """Files of the built-in formats, which a plugin is asked about first and must leave alone."""
    npy, npz = io.BytesIO(), io.BytesIO()
    np.save(npy, np.eye(2))
    np.savez(npz, h=np.eye(2))
    return {
        "an empty file": b"",
        "Pauli strings": b"XZZXI\nIXZZX\n",
        "a CSV file": b"1,1,0,0\n0,0,1,1\n",
        "a list of edges": b"# edges\n1 2\n2 3\n",
        "a JSON file": b'{"n": 2, "checks": {"X": [[0, 1]]}}',
        "an .npy file": npy.getvalue(),
        "an .npz file": npz.getvalue(),
    }


def _damaged(content: bytes) -> Iterator[tuple[str, bytes]]:
    for place in range(0, len(content), max(1, len(content) // _PLACES)):
        yield f"cut short at byte {place}", content[:place]
        for slip in (b"", b"x", b"-", b"9" * 12):
            changed = content[:place] + slip + content[place + 1 :]
            yield f"with byte {place} changed to {slip!r}", changed


def _tables(reader: Format, source: Source, what: str) -> list[Table] | InputError | None:
    """What the format makes of a file; None if it does not recognise it."""
    try:
        tables = list(reader.read(source)) if reader.recognises(source) else None
    except InputError as error:
        return error
    except Exception as error:
        raise AssertionError(
            f"on {what} it raised {type(error).__name__}: {error}; "
            "raise an InputError that names the line"
        ) from error
    for table in tables or ():
        require(
            isinstance(table, Table) and np.ndim(table.entries) == 2,
            f"on {what} it must give a list of Tables, each of two dimensions",
        )
        require(len(table.lines) in (0, len(table.entries)), "give `lines` one line for each row")
    return tables


def check_format(format: Format | str, examples: Iterable[str | bytes | Source]) -> None:
    """Check that it reads its examples, leaves other formats alone, and explains damage.

    Args:
        examples: Small files that it should read: each one's content, or a `Source`.
    """
    reader = get_part("format", Format, format)  # type: ignore[type-abstract]
    examples = list(examples)
    require(examples, "give at least one example")
    with tempfile.TemporaryDirectory() as folder:

        def written(content: bytes, like: Source) -> Source:
            path = Path(folder, like.path.name)
            path.write_bytes(content)
            return replace(like, path=path, data=None)

        plain = Source(Path("file"))
        for what, content in _ordinary_files().items():
            is_left = _tables(reader, written(content, plain), what) is None
            require(is_left, f"it recognises {what}, which is not its own: look for a surer mark")
        for number, example in enumerate(examples, 1):
            what, like = f"example {number}", example if isinstance(example, Source) else plain
            if isinstance(example, Source):
                with example.open() as stream:
                    content = stream.read()
            else:
                content = example.encode() if isinstance(example, str) else example
            tables = _tables(reader, written(content, like), what)
            require(tables is not None, f"it does not recognise {what}")
            require(tables and not isinstance(tables, InputError), f"{what} is not read: {tables}")
            for damage, damaged in _damaged(content):
                _tables(reader, written(damaged, like), f"{what}, {damage},")
