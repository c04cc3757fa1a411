"""A lab's hardware in a TOML file, as the options that it stands for."""

from __future__ import annotations

import difflib
import math
import tomllib
from collections.abc import Collection
from importlib import resources
from pathlib import Path
from typing import Any

from distill_core import InputError, Source, read_text

Table = dict[str, Any]

_COUNTS = ("memory", "hub_memory")
_TOP = (*_COUNTS, "topology", "party_at_hub", "link", "links", "gates", "timing")
_LINK = ("fidelity", "rate", "success", "state", "km", "db_per_km", "noise")
_GATES = ("gate", "measure", "measure0", "measure1", "reset", "idle")
_TIMING = ("period", "cycle", "measure", "t1", "t2", "cutoff", "speed", "attempts", "ports")


def _checked(table: object, known: Collection[str], where: str) -> Table:
    if not isinstance(table, dict):
        raise InputError(f"{where} must be a table of keys, and not a single value")
    values = {key.replace("-", "_"): value for key, value in table.items()}
    for key in values:
        if key not in known:
            close = difflib.get_close_matches(key.lower(), known, 1)
            advice = f"did you mean {close[0]}?" if close else f"there are: {', '.join(known)}"
            raise InputError(f"{where} has no key {key!r}; {advice}")
    return values


def _text(key: str, value: object) -> str:
    """One value as a spec has it. Its own commas would make further options of it."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"{key} must be a number or text, not {value!r}")
    if any(mark in str(value) for mark in ",=()"):
        raise InputError(f"{key} must be one value, not {value!r}; a decimal point is a dot")
    return str(value)


def _spec(values: Table) -> str:
    return ",".join(f"{key}={_text(key, value)}" for key, value in values.items())


def _link(values: Table, folder: Path) -> str:
    """The pairs, then the fibre, then any further noise."""
    pairs: Table = {key: values[key] for key in ("fidelity", "rate", "success") if key in values}
    if isinstance(rate := pairs.get("rate"), str):
        pairs["rate"] = rate.removesuffix("/s").removesuffix("Hz").strip()
    options = [_spec(pairs)] if pairs else []
    if "state" in values:
        options.append(f"state={folder / str(values['state'])}")
    channels = [f"pairs:{','.join(options)}"] if options else []
    fibre: Table = {key: values[key] for key in ("km", "db_per_km") if key in values}
    if fibre:
        channels.append(f"fiber:{_spec(fibre)}")
    if "noise" in values:
        channels.append(str(values["noise"]))
    if not channels:
        raise InputError(f"a link needs some of the keys {', '.join(_LINK)}")
    return "+".join(channels)


def _own_links(device: Table, usual: Table, folder: Path) -> dict[str, str]:
    """A party's own link keeps those keys of the usual one that it does not replace."""
    rivals = {"fidelity": "state", "state": "fidelity", "rate": "success", "success": "rate"}
    links, listed = {}, device.get("links", {})
    if not isinstance(listed, dict) or not all(party.isdecimal() for party in listed):
        raise InputError("a party's own link is a table such as [links.2]")
    for party, table in listed.items():
        own = _checked(table, _LINK, f"[links.{party}]")
        kept = {key: value for key, value in usual.items() if rivals.get(key) not in own}
        links[party] = _link(kept | own, folder)
    if "party_at_hub" in device:
        links[_text("party_at_hub", device["party_at_hub"])] = "none"
    return links


def _lacks_unit(value: object) -> bool:
    return isinstance(value, int | float) and value not in (0, math.inf)


def _options(text: str, folder: Path) -> Table:
    try:
        device = _checked(tomllib.loads(text), _TOP, "a device")
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f'this is not valid TOML: {error}; a time is text, as in "2ms"') from None
    if "link" not in device:
        raise InputError("a device needs a [link], or its results would rest on the default noise")
    usual = _checked(device["link"], _LINK, "[link]")
    options: Table = {key: _text(key, device[key]) for key in _COUNTS if key in device}
    options["noise"] = _link(usual, folder)
    if "topology" in device:
        options["topology"] = str(device["topology"])
    if links := _own_links(device, usual, folder):
        options["links"] = links
    if gates := _checked(device.get("gates", {}), _GATES, "[gates]"):
        options["gate_noise"] = _spec(gates)
    if timing := _checked(device.get("timing", {}), _TIMING, "[timing]"):
        for key, value in timing.items():
            if key not in ("attempts", "ports") and _lacks_unit(value):
                unit = "km/s" if key == "speed" else "us"
                raise InputError(f'{key} = {value} needs a unit, as in {key} = "{value}{unit}"')
        options["timing"] = _spec(timing)
    return options


def device_file(path: Path) -> Table:
    """A TOML file that states a lab's hardware. `file:` may be left out."""
    text = read_text(path)
    with Source(path).named_in_errors():
        return _options(text, path.parent)


def _example(name: str) -> Table:
    text = (resources.files(__package__) / "devices" / f"{name}.toml").read_text("utf-8")
    return _options(text, Path())


def ions() -> Table:
    """An example: modules of four trapped ions. The figures are illustrative."""
    return _example("ions")


def nv() -> Table:
    """An example: NV centres with carbon memories, partly from a published baseline."""
    return _example("nv")


def data_centre() -> Table:
    """An example: large modules in one hall, with fast links. The figures are illustrative."""
    return _example("data-centre")
