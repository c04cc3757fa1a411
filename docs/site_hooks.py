"""What `make docs` needs besides the pages: the README as the front page, and whole docstrings."""

import inspect
import pkgutil
import re
from pathlib import Path
from typing import Any

import griffe
from mkdocs.structure.files import File, Files

import distill_core

_ENTRY = re.compile(r"^::: distill_core\.(\w+)$", re.MULTILINE)


def on_files(files: Files, config: Any) -> Files:
    readme = Path(config.config_file_path).with_name("README.md").read_text("utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    return files


def _entry(name: str) -> str:
    options = "      show_root_heading: true\n      show_root_full_path: false\n"
    return f"\n::: distill_core.{name}\n    options:\n{options}      heading_level: 3\n"


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    if page.file.src_uri == "reference/advanced.md":
        everyday = _ENTRY.findall(Path(page.file.abs_src_path).with_name("core.md").read_text())
        others = (name for name in distill_core.__all__ if name not in everyday)
        markdown += "".join(f"\n::: distill_core.{name}\n" for name in others)
    if page.file.src_uri in ("reference/core.md", "reference/advanced.md"):
        markdown = _ENTRY.sub(lambda found: _entry(found[1]), markdown)
    return markdown.replace("](../README.md", "](index.md")


class DeclaredOptions(griffe.Extension):
    """The options of a run enter docstrings on import, so those are read from the live function."""

    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        if func.docstring and "options: As declared." in func.docstring.value:
            func.docstring.value = inspect.getdoc(pkgutil.resolve_name(func.path)) or ""
