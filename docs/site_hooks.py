"""What `make docs` needs besides the pages: the README as the front page, and whole docstrings."""

import inspect
import pkgutil
import re
import tempfile
from pathlib import Path
from typing import Any

import griffe
import nbclient
import nbformat
from mkdocs.structure.files import File, Files

import distill_core

_NOTEBOOK = "first_steps.ipynb"
_DOCTEST = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)
_POWER = re.compile(r"(?<=\d) ?\*\* ?(?=[\w(])")
_ENTRY = re.compile(r"^::: distill_core\.(\w+)$", re.MULTILINE)


def on_files(files: Files, config: Any) -> Files:
    readme = Path(config.config_file_path).with_name("README.md").read_text("utf-8")
    readme = readme.replace("](docs/", "](").replace(".ipynb)", ".md)")
    files.append(File.generated(config, "index.md", content=readme))
    notebook = Path(config.docs_dir, _NOTEBOOK)
    files.append(File.generated(config, f"{notebook.stem}.md", content=_run_notebook(notebook)))
    return files


def _run_notebook(path: Path) -> str:
    """The notebook with its output, as a page. The file holds none, so none goes stale."""
    book, parts = nbformat.read(path, as_version=4), []
    with tempfile.TemporaryDirectory() as folder:
        nbclient.execute(book, cwd=folder)
    for cell in book.cells:
        is_code = cell.cell_type == "code"
        parts.append(f"```python\n{cell.source}\n```" if is_code else cell.source)
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            if "image/png" in data:
                parts.append(f"![A plot](data:image/png;base64,{data['image/png'].strip()})")
            else:
                text = data.get("text/plain") or output.get("text", "")
                parts.append(data.get("text/html") or f"```text\n{text}\n```")
    return "\n\n".join([*parts, f"[Download this notebook]({_NOTEBOOK})"])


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
            self.on_instance(obj=func)

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        """Markdown would run a doctest together as prose, and take a power's stars for bold."""
        if obj.docstring:
            text = _POWER.sub("^", obj.docstring.value)
            obj.docstring.value = _DOCTEST.sub(lambda found: f"```pycon\n{found[0]}\n```", text)
