"""MATLAB's binary files."""

import json
import subprocess
import sys
from dataclasses import replace

from distill_core import Format, InputError, Source, Table
from distill_core.builtin.files.numpy_files import Npz


class Matlab(Format):
    """Reads the format `matlab`."""

    def recognises(self, source: Source) -> bool:
        if source.start.startswith(b"MATLAB "):
            return b"\0" in source.start[:256]
        # Version 4 has no mark of its own.
        return source.path.suffix.lower() == ".mat" and b"\0\0\0" in source.start[:8]

    def read(self, source: Source) -> list[Table]:
        # SciPy's reader can crash on a damaged file, so it gets its own process.
        options = {name: getattr(source, name) for name in ("matrix", "transposed", "expects")}
        request = json.dumps({"path": str(source.path.resolve()), **options})
        command = [sys.executable, "-P", "-m", f"{__name__}_worker", request]
        done = subprocess.run(command, capture_output=True, check=False)
        if done.returncode:
            lines = done.stderr.decode(errors="replace").strip().splitlines()
            raise InputError(lines[-1] if lines else "the file is damaged")
        return Npz().read(replace(source, data=done.stdout))
