"""What people type in place of a spec: `ghz4`, `[[5,1,3]]`, a bare `2%`, a list of names."""

import re
from collections.abc import Iterator

from distill_core.builtin.hints.catalogue import PACKAGES
from distill_core.errors import InputError, blamed_on
from distill_core.model.paths import record
from distill_core.registry import spec
from distill_core.registry.discovery import Part, Registry

_PARAMETERS = re.compile(r"\[\[?(\d{1,5}),(\d{1,5})(?:,(\d{1,5}))?\]\]?")
_NAME_AND_SIZE = re.compile(r"([A-Za-z][A-Za-z-]*?)[-_ =(]?(\d[\d.ex%-]*)\)?")
_LARGEST_SIZE = 200  # of a family that is searched for a code


def _main_options(part: Part) -> list[spec.Option]:
    """Those that must be given, or else an only one."""
    with blamed_on(part.owner):
        known = spec.options(part.factory)
    return known if len(known) == 1 else [option for option in known if option.is_required]


def _formula(text: str, variable: str, value: int) -> int | None:
    """The value of a sum such as 2d^2, n-2 or 2^r-1-2r."""
    total = 0
    for term in re.split("(?=[-+])", text.replace(" ", "")):
        found = re.fullmatch(rf"([-+]?)(\d*)({variable})?(?:\^(\d|{variable}))?", term)
        if not found or not (found[2] or found[3]):
            return None
        power = value if found[4] == variable else int(found[4] or 1)
        size = int(found[2] or 1) * value**power if found[3] else int(found[2]) ** power
        total += -size if found[1] == "-" else size
    return total


def _codes_with(wanted: list[int], registry: Registry) -> Iterator[str]:
    """Goes by the [[n,k,d]] in each code's help, since building them all would take seconds."""
    for part in (each for each in registry.parts if each.kind == "code"):
        stated = re.search(r"\[\[([^]]+,[^]]+,[^]]+)\]\]", spec.summary(part.factory))
        main = _main_options(part) if stated else []
        if stated and [option.type for option in main] in ([], [int]):
            variable = main[0].name if main else "n"
            formulas = stated[1].split(",")[: len(wanted)]
            for size in sorted({*range(_LARGEST_SIZE), wanted[0]}) if main else [0]:
                if [_formula(each, variable, size) for each in formulas] == wanted:
                    yield f"{part.name}:{size}" if main else part.name


def _code_with(text: str, wanted: list[int], registry: Registry) -> str:
    matches = sorted(_codes_with(wanted, registry))
    if not matches:
        raise InputError(f"no installed code is known to be {text}; see `distill list code`")
    taken, *rivals = [each for each in matches if ":" not in each] or matches
    if rivals:
        raise InputError(f"several codes are {text}; choose one of {', '.join(matches)}")
    others = ", ".join(each for each in matches if each != taken)
    record(f"{text} was taken as {taken}{f'; {others} would fit too' if others else ''}.")
    return taken


def meant(kind: str, text: str, registry: Registry) -> str:
    """The spec that the text stands for, which is mostly itself. Refuses some with a hint."""
    names = registry.names(kind)
    known = {*names, *(name for each, name in PACKAGES if each == kind)}
    name = spec.name_of(text)
    if name in known or name.lower() in known:
        return text
    if kind == "noise" and re.fullmatch(r"[\d.][-\d.,e% ]*(@\d+(log)?)?", text):
        hint = spec.sweep_hint(text)
        raise InputError(f"noise needs a channel's name, as in depolarizing:{text}{hint}")
    if kind == "code" and (found := _PARAMETERS.fullmatch(text.replace(" ", ""))):
        return _code_with(text, [int(each) for each in found.groups() if each], registry)
    if (found := _NAME_AND_SIZE.fullmatch(text)) and found[1].lower() in known:
        family = found[1].lower()
        if family not in names or len(_main_options(registry.part(kind, family))) == 1:
            return f"{family}:{found[2]}"
    if all(spec.name_of(item) in known for item in text.split(",")):
        raise InputError(f"{text!r} is a list; for several values, use `distill sweep`")
    return text
