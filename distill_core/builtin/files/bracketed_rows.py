"""From the lines of a text to its rows, whichever language's brackets they are written in."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from distill_core import InputError, Line, Source
from distill_core.builtin.files.cells import Row
from distill_core.builtin.files.latex import without_latex

_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_BLANKED = str.maketrans("[](){}", "      ")
_PLAIN_SIGNS = str.maketrans("\xa0\u202f\N{MINUS SIGN}", "  -")

# Names that wrap a list and leave its meaning alone, which `transpose` would not.
_WRAPPER = (
    r"(?<![\w.])(?:[a-z]+\.){0,3}(?i:(?:as)?array|(?:bit|cs[rc]_)?matrix|tensor|sparse|logical|gf2?"
    r"|bool|double|(?:u?int|float)\d*|list|graph|undirectededge|edgeview|paulistring)"
)
_BRACKET = re.compile(rf"((?:{_WRAPPER})?[(\[{{]|[)\]}}])")
_BARE_BRACKET = re.compile(r"([()\[\]{}])")
_STARTS_LIST = re.compile(
    rf"(?:(?:{_WRAPPER})?[(\[{{]\s*)++(?:$|[-+.\d\"']|(?i:true|false|[ixyz_]+\d*\b))"
)
_NEXT_LIST = re.compile(r"[\w.\"']\s*[)\]}][\s,;]*[(\[{]")
_DECORATION = re.compile(
    r"(?:,\s*|^)(?:dtype|order|shape)\s*=\s*(?:\([\d, ]*\)|[\w.'\"<]+)"  # NumPy and galois
    r"|(?<=\))\.astype\([\w.]+\)|\b(?:galois\.)?GF\(2\)(?=\()"
    r"|(?<=\()GF\(2\)\s*,"  # Sage
    r"|\(\*.*?\*\)"  # Mathematica's comments
    r"|\b[PS](?=\"[-+IXYZ_])"  # QuantumClifford's strings
    r"|\bUnnamed: \d+"  # pandas
)
_NUMPY_SCALAR = re.compile(r"\bnp\.(?:(?:u?int|float)\d+\(([^()]*)\)|(True|False)_)")
_LABEL = re.compile(r"([^\W\d][^:=,;\t]{0,60}?)\s*(?::=|[:=]|<-(?!>))\s*")
_PARAMETERS = re.compile(r"\[\[ *(?![01]+ *,)\d+ *, *\d+ *(, *\d+ *)?\]\]")
_NOT_DATA = re.compile(
    r"(?i)sep=.?|```\w*|-(?:[,;\s]+-){2,}[,;]*"
    r"|[\[|+: ]*(?:---|===)[-=+|:\] ]*|\[\d+ rows x \d+ columns\]|(?:name: .*)?dtype: \w+"
    r"|(?:(?:[nkmd]|distance)\s*[:=]\s*(?![01]{3})\d+[;, ]*)+|(?:\w+: *)?\d+ *x *\d+"
)
_EDGE = re.compile(
    r"(?<![\w.-])(\d+(?:\.0*)?)(?!\s+-\d)\s*(?:<->|->|--?|\N{EN DASH})\s*(\d+(?:\.0*)?)(?![\w.-])"
)
_GROUPED_EDGES = re.compile(r"(?:\((?:\d+-\d+[, ]*)++\)[, ]*)++")  # (0-1,2-3)(1-2)
_ATTRIBUTES = re.compile(r"(?<=[\d\s,])\{(?:\s*|['\"]?[A-Za-z][^{}]*:[^{}]*)\}")  # NetworkX's
_HALVES = re.compile(r"\[(?:\[[01, ]+\][, ]*\[[01, ]+\]|[01, ]+;[01, ]+)\]")
_BITS_ALONE = re.compile(r"[01][01\s,;|.\"'()\[\]{}]*$")


@dataclass
class _Bracket:
    opener: str
    line: int
    holds_lists: bool = False
    pieces: list[tuple[int, str]] = field(default_factory=list)

    @property
    def is_call(self) -> bool:
        return self.opener.endswith("(") and len(self.opener) > 1


def _digits(text: str) -> str:
    """The quick way through a large matrix."""
    for digits, between in ((text[::2], text[1::2]), (text, "")):
        is_regular = between[:1] in ",; \t" and between.count(between[:1]) >= len(between)
        if is_regular and digits.count("0") + digits.count("1") == len(digits):
            return digits
    return ""


class Rows:
    """The rows of a text, one by one. Comments and statements such as `n = 7` go to `remarks`."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.remarks: dict[int, str] = {}
        self._open: list[_Bracket] = []
        self._label = ""
        self._comments: list[str] = []
        self._list_ended = False
        # With a generator on each line, "(1 0) (0 1)" is its X part and its Z part.
        tails = (line.text[-2000:].rpartition(":")[2].rpartition("=")[2] for line in source.head)
        filled = sum(bool(_BITS_ALONE.match(tail.lstrip(" \t\"'([{"))) for tail in tails)
        self._has_row_per_line = source.expects == "bits" and filled > 1
        # So is [[1 0], [0 1]] on three lines or more; on two, these may be a CSS pair.
        self._has_halves = sum(bool(_HALVES.fullmatch(line.text)) for line in source.head) > 2

    def __iter__(self) -> Iterator[Row]:
        for line in without_latex(self._source):
            if line.comment:
                self.remarks[line.number] = line.comment
                if not line.text:
                    self._comments.append(line.comment)
            if not line.text:
                continue
            if self._source.expects == "bits" and not self._open and (digits := _digits(line.text)):
                rows: Iterable[Row] = [self._row(line.number, line.text, digits)]
            elif not self._open and self._is_plain_row(line.text):
                rows = [self._row(line.number, line.text)]
            else:
                rows = self._rows_of(line.number, self._cleaned(line))
            for row in rows:
                row.indent = len(line.raw) - len(line.raw.lstrip("\t"))
                yield row
        if self._open:
            raise InputError(f"the bracket on line {self._open[-1].line} is never closed")

    def _is_plain_row(self, text: str) -> bool:
        """Whether the line is one row of unsigned numbers, which needs none of the slow steps."""
        rest = set(text.encode().translate(None, b"0123456789.e+"))
        return (
            text[0].isdigit()
            and len(rest) == 1
            and rest <= set(b", \t")
            and (self._source.expects != "bits" or self._is_one_row())
        )

    def _row(self, line: int, text: str, digits: str = "") -> Row:
        comments = tuple(self._comments)
        row = Row(line, text, self._label, comments, follows_list=self._list_ended, digits=digits)
        self._label, self._comments, self._list_ended = "", [], False
        return row

    def _cleaned(self, line: Line) -> str:
        text = line.text if line.text.isascii() else line.text.translate(_PLAIN_SIGNS)
        if _NOT_DATA.fullmatch(text.strip('"')):
            self.remarks[line.number] = f"{text} {line.comment}"
            return ""
        if any(mark in text for mark in '(=":') or "np." in text:
            text = _DECORATION.sub("", _NUMPY_SCALAR.sub(r"\1\2", text))
        kept = _ATTRIBUTES.sub("", text) if self._source.expects == "edges" else text
        stated = None if self._open else _PARAMETERS.search(kept)
        if stated and (stated[1] or self._source.expects == "bits"):  # [[2,3]] can be an edge
            kept = kept.replace(stated[0], "")
        if kept != text:
            self.remarks[line.number] = f"{text[:200]} {line.comment}"
        return kept.strip(" ")

    def _rows_of(self, line: int, text: str) -> Iterator[Row]:
        label = None if self._open else _LABEL.match(text)
        if label and len(re.findall(r"(?<![\w.])\d", label[1])) < 2:  # more would be data
            self._label, text = label[1], text[label.end() :]
        if self._source.expects == "edges" and re.search("[-\N{EN DASH}]", text):
            if not (self._open or self._label) and _GROUPED_EDGES.fullmatch(text):
                text = text.translate(_BLANKED).strip()
            # A comma goes between "1-2 2-3", which would otherwise become one row.
            text = _EDGE.sub(r"\1 \2", re.sub(rf"({_EDGE.pattern})\s+(?=\d)", r"\1,", text))
        if self._open or self._starts_list(text):
            yield from self._in_list(line, text)
        elif text.strip(",; \t") or self._label:
            # Lists that were not understood keep their brackets, and so are refused.
            is_balanced = all(text.count(a) == text.count(b) for a, b in _CLOSERS.items())
            has_brackets = any(opener in text for opener in _CLOSERS)
            if has_brackets and is_balanced and (self._is_one_row() or not _NEXT_LIST.search(text)):
                text = text.translate(_BLANKED)
            for part in [text] if self._is_one_row() else self._parts(text):
                yield self._row(line, part.strip(" "))

    def _is_one_row(self) -> bool:
        names_matrix = self._label.lower().startswith("h")
        return self._has_row_per_line and not names_matrix

    def _parts(self, text: str) -> list[str]:
        """The rows in "1 0 1; 0 1 1", "1 2, 2 3" or "101,011"; otherwise the whole text."""
        for separator, several in ((";", r"[\d.]\s+-?\d|,.*,"), (",", r"\d\s+\d")):
            if separator not in text:
                continue
            if self._source.expects == "bits":
                several += "|^[01]{2,}$"
            parts = [part.strip(" \t\"'") for part in text.strip(",; \t").split(separator)]
            # Most parts decide, so that a typo in one gives an error and not one long row.
            rows = sum(count for part, count in Counter(parts).items() if re.search(several, part))
            if rows > 1 and 2 * rows >= len(parts) and not re.search("[A-DF-Za-df-z]", text):
                return parts
        return [text]

    def _starts_list(self, text: str) -> bool:
        if not _STARTS_LIST.match(text) or (self._has_halves and self._is_one_row()):
            return False
        outside, groups = re.subn(r"[(\[{][^(){}\[\]]*[)\]}]", "", text)
        if re.search(r"[(){}\[\]]", outside) or re.match(_WRAPPER, text):
            return True
        if re.search(r"\]\s*(\.?'|\.T\b|\^)", text):
            return True  # a transpose, which is then refused and not dropped
        # Flat brackets beside other text, as in "(1) XZZXI", are only punctuation.
        return not outside.strip(",; \t") and not (groups > 1 and self._is_one_row())

    def _in_list(self, line: int, text: str) -> Iterator[Row]:
        brackets = _BRACKET if re.search("[A-Za-z]", text) else _BARE_BRACKET  # which is quicker
        for index, piece in enumerate(brackets.split(text)):
            inner = self._open[-1] if self._open else None
            if index % 2 == 0:
                if inner and not inner.holds_lists:
                    inner.pieces.append((line, piece))
                else:
                    _require_blank([(line, piece)])
            elif piece[-1] in _CLOSERS:
                if inner:
                    _require_blank(inner.pieces)
                    inner.holds_lists, inner.pieces = True, []
                self._open.append(_Bracket(piece, line))
            elif inner and piece == _CLOSERS[inner.opener[-1]]:
                yield from self._closed(self._open.pop())
            else:
                raise InputError(f"line {line}: the {piece} closes no bracket of its kind")

    def _closed(self, bracket: _Bracket) -> Iterator[Row]:
        filled = [(line, text) for line, text in bracket.pieces if text.strip(", \t")]
        for line, text in filled:
            if "..." in text or "\N{HORIZONTAL ELLIPSIS}" in text:
                raise InputError(f"line {line}: entries are left out at '...'; save them all")
        whole = " ".join(text.strip() for _, text in filled)
        is_nested = any(not outer.is_call for outer in self._open)
        if self._source.expects == "numbers" and not is_nested and self._is_vector(filled):
            rows = [(line, cell) for line, text in filled for cell in re.findall(r"[^\s,]+", text)]
        else:
            if is_nested and filled:  # a long row may be wrapped
                filled = [(filled[0][0], whole)]
            rows = [
                (line, part)
                for line, text in filled
                for piece in text.split(";")
                for part in self._parts(piece)
                if part.strip(", \t")
            ]
        if is_nested and not rows and not bracket.holds_lists:
            raise InputError(f"line {bracket.line}: a row is empty")
        for line, text in rows:
            row = self._row(line, text.strip(" "))
            row.in_list = True
            yield row
        if len(rows) > 1 or (bracket.holds_lists and not bracket.is_call):
            self._list_ended = True

    def _is_vector(self, pieces: list[tuple[int, str]]) -> bool:
        """Whether this is the file's one flat list of numbers, which gives one for each row."""
        texts = [text.rstrip() for _, text in pieces]
        is_flat = ";" not in "".join(texts) and all(text.endswith(",") for text in texts[:-1])
        lists = sum(bool(re.search(r"[)\]}]", line.text)) for line in self._source.head)
        is_alone = lists < 2 and not any(_NEXT_LIST.search(line.text) for line in self._source.head)
        return is_flat and is_alone


def _require_blank(pieces: list[tuple[int, str]]) -> None:
    for line, text in pieces:
        if stray := text.strip(",; \t"):
            raise InputError(f"line {line}: {stray[:20]!r} stands outside the rows of the list")
