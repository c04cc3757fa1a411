"""The files of `design -o FOLDER`."""

from __future__ import annotations

import os
from pathlib import Path

from distill_core import InputError
from distill_core.commands import as_json, say, write_file
from distill_design.results import Design
from distill_design.words import listed


def check_folder(folder: Path) -> None:
    """Before the search, so that none is wasted."""
    existing = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"{folder} is not a folder that can be written")


def save_winner(found: Design, folder: Path) -> None:
    """The answer, and the command and the recipe of its best or nearest protocol."""
    leader = found.best or found.nearest
    assert leader is not None
    files = {
        "design.json": as_json(found.to_json()),
        "design.txt": str(found),
        "command.sh": leader.command,
        "recipe.stim": leader.circuit,
    }
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made: {error.strerror}") from error
    for name, text in files.items():
        if text is not None:
            write_file(f"{text.rstrip()}\n", folder / name)
        elif (folder / name).exists():
            say(f"warning: {folder / name} is from an earlier search, and not this one's")
    say(f"wrote {listed([name for name, text in files.items() if text], 'and')} in {folder}")
    if leader.circuit is None:
        say("The protocol has no recipe: it is too large, or of a kind that cannot be written.")
