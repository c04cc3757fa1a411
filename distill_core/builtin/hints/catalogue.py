"""The project's own packages: where each lies, what it gives, and which versions are refused."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

OLDEST_SOUND = (0, 2)


class Package(NamedTuple):
    """One package. The tests hold all but `fault` against the package itself.

    Attributes:
        folder: In `plugins/`. The package is named after it.
        parts: The names that it gives, by kind.
        needs: The plugins that it depends on.
        fault: What is wrong with its versions before `OLDEST_SOUND`, if anything is known to be.
    """

    folder: str
    parts: Mapping[str, str]
    needs: str = ""
    fault: str = ""


_PLUGINS = [
    Package("codes/bb", {"code": "bb bb72 bb90 bb108 bb144 bb288"}, "bposd ghz rare"),
    Package("codes/qldpc", {"code": "hgp lifted-product quantum-hamming golay qldpc"}, "bposd ghz"),
    Package(
        "codes/small-codes",
        {"code": "five-qubit steane shor iceberg repetition gottesman short-hamming small-cap cap"},
        "ghz ml",
    ),
    Package("codes/toric", {"code": "toric surface"}, "ghz mwpm rare"),
    Package(
        "decoders/bposd",
        {"decoder": "bposd bp4"},
        fault="may fail far too often on codes with redundant checks",
    ),
    Package("decoders/ml", {"decoder": "ml"}),
    Package(
        "decoders/mwpm", {"decoder": "mwpm"}, fault="may match correlated errors on a wrong model"
    ),
    Package(
        "decoders/sinter", {"decoder": "sinter"}, fault="may hand decoders a wrong error model"
    ),
    Package("formats/networkx", {"format": "graph6 adjacency-list node-link"}),
    Package("formats/yaml", {"format": "yaml"}),
    Package("formats/xlsx", {"format": "xlsx"}, fault="skips a row that has an error cell"),
    Package(
        "methods/rare",
        {"method": "anneal extrapolate"},
        fault="can give rates that are far too low",
    ),
    Package(
        "networks/circuit",
        {"hardware": "circuit"},
        fault="may give infidelities that are far too low with a decoder that discards",
    ),
    Package(
        "networks/machine",
        {
            "noise": "pairs",
            "device": "file ions nv data-centre",
            "method": "clock",
            "protocol": "teleported-hub",
        },
        "circuit",
    ),
    Package(
        "networks/network",
        {
            "noise": "biased dephasing bitflip idle teleport rates erasure fiber",
            "topology": "chain tree repeater mesh network",
            "decoder": "detect limit",
        },
        fault="may miscount the faults of noisy gates in the decoder limit",
    ),
    Package(
        "protocols/purify",
        {"protocol": "purify bbpssw dejmps recurrence bare"},
        "machine recipes",
        fault="understates the decay of memories in a sampled level",
    ),
    Package(
        "protocols/recipes",
        {"protocol": "recipe double-selection pumping fusion piecemaker expedient stringent"},
        "machine",
    ),
    Package("states/css", {"state": "css zero plus"}),
    Package("states/ghz", {"state": "ghz bell"}),
    Package(
        "states/stabilizer",
        {"state": "line ring cluster graph circuit random"},
        fault="can drop a vertex of a graph file",
    ),
    Package("tools/dask", {"executor": "dask"}, fault="can take counts from an outdated worker"),
    Package(
        "tools/design",
        {"command": "design"},
        "machine purify recipes small-codes",
        fault="states estimates as if they were bounds",
    ),
    Package("tools/plot", {"command": "plot"}, fault="may draw withdrawn results"),
]
_BY_NAME = {each.folder.rpartition("/")[2]: each for each in _PLUGINS}
_BY_NAME["all"] = Package("bundles/all", {}, " ".join(_BY_NAME))

PROJECTS = {f"distill-{name}": project for name, project in _BY_NAME.items()}
PACKAGES = {
    (kind, name): package
    for package, project in PROJECTS.items()
    for kind, names in project.parts.items()
    for name in names.split()
}


def is_outdated(version: str) -> bool:
    """Whether a version of one of these packages, or of the core, is before `OLDEST_SOUND`."""
    return tuple(map(int, re.findall(r"\d+", version)[:2])) < OLDEST_SOUND


def known_fault(package: str, version: str) -> str | None:
    """Why this version of a package is refused. Other people's packages never are."""
    project = PROJECTS.get(package)
    if project and project.fault and is_outdated(version):
        return f"version {version} {project.fault}"
    return None


def names_of(package: str) -> list[tuple[str, str]]:
    """The kind and the name of each part of one of these packages; none for anyone else's."""
    return [part for part, owner in PACKAGES.items() if owner == package]
