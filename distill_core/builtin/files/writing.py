"""The one way in which a user's file is written."""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path

from distill_core.errors import InputError


def write_file(content: str | bytes, path: str | os.PathLike[str]) -> None:
    """Replace a file's content, whole or not at all. A store is never overwritten.

    A symbolic link is followed, and the file keeps its permissions and, where possible, its owner.
    """
    path, data = Path(path), content.encode() if isinstance(content, str) else content
    try:
        if not path.exists():
            _replace(Path(os.path.realpath(path)), data, None)
        elif _is_stream(path):
            with path.open("ab") as stream:
                stream.write(data)
        else:
            with path.open("r+b") as stream:  # which also refuses a read-only file
                if stream.read(15) == b"SQLite format 3":
                    raise InputError(f"{path} is a store, and is not overwritten")
            _replace(path.resolve(), data, path.stat())
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from error


def _is_stream(path: Path) -> bool:
    """A pipe, a device, or a name such as /dev/stdout for a file that is open already."""
    in_system_folder = path.absolute().parts[1] in ("dev", "proc")
    return not path.is_file() or (in_system_folder and path.is_symlink())


def _replace(path: Path, data: bytes, before: os.stat_result | None) -> None:
    draft = path.with_name(f".{path.name[:100]}.{os.getpid()}")
    mode = 0o666 if before is None else 0o600  # private until it has the old permissions
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as stream:
            stream.write(data)
        if before is not None:
            with suppress(OSError, AttributeError):  # not ours to give, or not on this system
                os.chown(draft, before.st_uid, before.st_gid)
            draft.chmod(stat.S_IMODE(before.st_mode))
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write(text: str, path: Path | None) -> None:
    """To a file, or to standard output."""
    if path is None:
        sys.stdout.write(text)
    else:
        write_file(text, path)
