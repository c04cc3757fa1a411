"""The fenced blocks of the docs. One whose first line is `# NAME.EXT` is a file to write."""

import re
from pathlib import Path

ROOT = Path(__file__).parent.parent


def blocks(page, folder):
    """Writes the page's files into `folder` as it meets them, and yields the other blocks."""
    for language, text in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.M | re.S):
        if named := re.match(r"# ([\w/-]+\.\w+)\n", text):
            (folder / named[1]).parent.mkdir(parents=True, exist_ok=True)
            (folder / named[1]).write_text(text)
        else:
            yield language, text
