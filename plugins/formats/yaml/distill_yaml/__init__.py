"""YAML files. PyYAML parses a document, which is then read as the same data would be in JSON."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from distill_core import Factories, Format, InputError, Source, Table, hookimpl, read_tables

MAX_CHARACTERS = 32 << 20  # of the file, and of its data once aliases are written out
MAX_DEPTH = 32

_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,15})(\.[0-9]+)?([eE][-+]?[0-9]+)?")
_PLAIN_TAG = re.compile(r"tag:yaml.org,2002:(python/tuple|seq|map|str|int|float|bool|null)")


def _require_size(characters: int) -> None:
    if characters > MAX_CHARACTERS:
        raise InputError(f"the YAML is past the limit of {MAX_CHARACTERS:,} characters")


def _collection(items: list[str], is_mapping: bool) -> str:
    if not is_mapping:
        return f"[{', '.join(items)}]"
    keys = [key if key.startswith('"') else json.dumps(key) for key in items[::2]]
    if '"<<"' in keys:
        raise InputError("merging with << is not read; write the keys out")
    return "{" + ", ".join(map("{}: {}".format, keys, items[1::2])) + "}"


def _documents(events: Iterator[Any]) -> list[str]:
    """Each document as JSON.

    The parser's events are used, and not a loader, which would read the bits 0110 as an octal
    number and keep only the last of two equal keys.
    """
    import yaml

    open_items: list[list[str]] = [[]]
    starts: list[Any] = []
    anchors: dict[str, str] = {}
    size = 0
    for event in events:
        line = event.start_mark.line + 1
        if (tag := getattr(event, "tag", None)) and not _PLAIN_TAG.fullmatch(tag):
            raise InputError(f"line {line}: the tag {tag[:60]!r} is not read; save plain lists")
        if isinstance(event, yaml.CollectionStartEvent):
            if len(starts) == MAX_DEPTH:
                raise InputError(f"line {line} is past the limit of {MAX_DEPTH} levels")
            starts.append(event)
            open_items.append([])
            continue
        if isinstance(event, yaml.CollectionEndEvent):
            anchor = starts.pop().anchor
            text = _collection(open_items.pop(), isinstance(event, yaml.MappingEndEvent))
        elif isinstance(event, yaml.ScalarEvent):
            anchor = event.anchor
            text = event.value if _NUMBER.fullmatch(event.value) else json.dumps(event.value)
            size += len(text) + 2
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise InputError(f"line {line}: the alias has no anchor before it")
            anchor, text = None, anchors[event.anchor]
            size += len(text) + 2
        else:
            continue
        _require_size(size)
        if anchor:
            anchors[anchor] = text
        open_items[-1].append(text)
    return [document for document in open_items[0] if document != '""']


class Yaml(Format):
    """A YAML document: one list, or lists by name, as in JSON."""

    def recognises(self, source: Source) -> bool:
        # The core also hands over any other text that has the items of a YAML list.
        has_suffix = source.data is None and source.path.suffix.lower() in (".yaml", ".yml")
        return has_suffix or source.start.startswith(b"%YAML")

    def read(self, source: Source) -> list[Table]:
        import yaml

        lines, comments, size = [], [], 0
        for line in source.lines():
            _require_size(size := size + len(line.raw))
            lines.append(line.raw)
            if line.comment and not line.text:
                comments.append(line.comment)
        loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
        try:
            documents = _documents(yaml.parse("".join(lines), loader))
        except yaml.YAMLError as error:
            cause = " ".join(str(error).replace('in "<unicode string>", ', "at ").split())
            raise InputError(f"this is not valid YAML: {cause[:300]}") from None
        if len(documents) != 1 or documents[0][0] not in "[{":
            raise InputError("the YAML must be one document, which is a list or has lists by name")
        inner = "json" if documents[0][0] == "{" else "text"
        tables = read_tables(replace(source, format=inner, data=documents[0].encode()))
        return [replace(each, lines=(), remarks=(*comments, *each.remarks)) for each in tables]


@hookimpl
def distill_formats() -> Factories:
    return {"yaml": Yaml}
