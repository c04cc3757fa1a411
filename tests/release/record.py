"""Writes the data of one release. It is run once, with that release installed:

    cd tests && python -m release.record second

Never run it with a later version: the tests would then compare that version with itself.
"""

import contextlib
import importlib
import json
import sys
import tempfile
from pathlib import Path

from distill_core.registry import hooks
from release import points, surface


def write(file, data):
    """JSON with a line for each entry of each section."""
    sections = [
        f'"{section}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for section, entries in data.items()
    ]
    file.write_text("{\n" + ",\n".join(sections) + "\n}\n")


def keys_of(point):
    with tempfile.TemporaryDirectory() as folder:
        points.run(point, store=Path(folder, "s.db"))
        return points.stored_keys(Path(folder, "s.db"))


def record_store(file, chosen, **more):
    file.unlink(missing_ok=True)
    results = {name: points.run(point, store=file) for name, point in chosen.items()}
    more["results"] = {name: result.to_json() for name, result in results.items()}
    more["output states"] = {
        name: points.output_state(result)
        for name, result in results.items()
        if hasattr(result, "copy_errors")
    }
    write(file.with_suffix(".json"), more)


def record(release):
    outputs = surface.outputs(release.JSON_LINES)
    described = {
        "names": surface.names(release.MODULES),
        "specs": surface.specs(),
        "flags": surface.flags(release.COMMANDS),
        "json": outputs["json"],
        "lists": {
            "csv": outputs["csv"],
            "hooks": [name for name in vars(hooks) if name.startswith("distill_")],
        },
    }
    write(release.DATA / "surface.json", described)
    keys = {name: keys_of(point) for name, point in release.SOUND.items()}
    record_store(
        release.DATA / "sound.db", release.SOUND, environment=points.environment(), keys=keys
    )
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, text in release.input_files().items():
            Path(name).write_text(text)
        for name, chosen in release.STORES.items():
            record_store(release.DATA / f"{name}.db", chosen)


if __name__ == "__main__":
    record(importlib.import_module(f"release.{sys.argv[1]}"))
