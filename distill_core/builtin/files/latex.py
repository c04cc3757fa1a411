"""Rewrites LaTeX's matrices and tables, and MATLAB's continued lines, as plain lines."""

import re
from collections.abc import Iterator

from distill_core import Line, Source

_GRID = r"\{(?:\w*matrix\*?|array|tabular)\}"
_ROW_END = r"\\\\(?:\[[\d.]+\w\w\])?"
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (_ROW_END, "\n"),
        (rf"\\begin{_GRID}(?:\s*\{{[lcr| ]*\}})?", "\n[\n"),
        (r"\\(?:left|right)\s*[()\[\]|.]|\\[\[\]]|\$|\\(?:hline|toprule|midrule|bottomrule)", ""),
        (rf"\\end{_GRID}[\s.,]*", "\n]\n"),
        (r"\\(?:begin|end)\{\w+\*?\}|\\otimes|\\q?quad|\\[,; ]", " "),
        (r"\\(?:text|math)\w*\{([^{}]*)\}", r"\1"),
        (r"_\{(\w+)\}", r"_\1"),
        (r"&\s*=|=\s*&", "="),
        ("&", ","),
    )
]


def without_latex(source: Source) -> Iterator[Line]:
    """The lines of a text, with a row of a matrix on each and commas between its cells."""
    texts = [line.text for line in source.head]
    has_row_ends = any("\\\\" in text for text in texts)
    is_latex = has_row_ends or any(re.search(r"\\begin\{|\\otimes|\d *& *\d", t) for t in texts)
    held: list[Line] = []
    for line in source.lines():
        # In LaTeX only \\ ends a row, and in MATLAB ... continues one.
        is_open = has_row_ends and "&" in line.text and not re.search(r"\\\\|\\end", line.text)
        if is_open or (line.text.endswith("...") and re.search(r"[\d\[;,]\s*\.\.\.$", line.text)):
            held.append(line)
            continue
        if held:
            line, held = _joined([*held, line]), []
        yield from _rewritten(line) if is_latex else [line]
    if held:
        yield from _rewritten(_joined(held))


def _joined(lines: list[Line]) -> Line:
    *before, last = lines
    texts = [line.text.removesuffix("...") for line in before]
    return Line(lines[0].number, " ".join([*texts, last.raw.strip()]))


def _rewritten(line: Line) -> Iterator[Line]:
    if line.comment:
        yield Line(line.number, f"# {line.comment}")
    text = line.text
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    for part in text.split("\n"):
        if part.strip(" ."):
            yield Line(line.number, part)
