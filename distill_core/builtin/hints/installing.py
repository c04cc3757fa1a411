"""The command that installs one of the project's packages, from where the core was installed.

None of them is published. So the command gives each by its place, with those that it depends on,
and leaves the installer no name of ours to look up.
"""

from __future__ import annotations

import json
import posixpath
import shutil
import sys
from importlib import metadata, util
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from distill_core.layout import shell_command


class Project(NamedTuple):
    """A package's folder in the repository, and the plugins that it depends on."""

    folder: str
    needs: tuple[str, ...] = ()


PROJECTS = {
    "distill-bb": Project("plugins/codes/bb", ("distill-bposd", "distill-ghz", "distill-rare")),
    "distill-qldpc": Project("plugins/codes/qldpc", ("distill-bposd", "distill-ghz")),
    "distill-small-codes": Project("plugins/codes/small-codes", ("distill-ghz", "distill-ml")),
    "distill-toric": Project(
        "plugins/codes/toric", ("distill-ghz", "distill-mwpm", "distill-rare")
    ),
    "distill-bposd": Project("plugins/decoders/bposd"),
    "distill-ml": Project("plugins/decoders/ml"),
    "distill-mwpm": Project("plugins/decoders/mwpm"),
    "distill-sinter": Project("plugins/decoders/sinter"),
    "distill-xlsx": Project("plugins/formats/xlsx"),
    "distill-rare": Project("plugins/methods/rare"),
    "distill-circuit": Project("plugins/networks/circuit"),
    "distill-network": Project("plugins/networks/network"),
    "distill-purify": Project("plugins/protocols/purify"),
    "distill-css": Project("plugins/states/css"),
    "distill-ghz": Project("plugins/states/ghz"),
    "distill-stabilizer": Project("plugins/states/stabilizer"),
    "distill-dask": Project("plugins/tools/dask"),
    "distill-design": Project("plugins/tools/design", ("distill-purify", "distill-small-codes")),
    "distill-plot": Project("plugins/tools/plot"),
}
PROJECTS["distill-all"] = Project("plugins/bundles/all", tuple(PROJECTS))


def _record(package: str, file: str) -> str | None:
    """A file that the installer wrote about a package."""
    try:
        return metadata.distribution(package).read_text(file)
    except metadata.PackageNotFoundError:
        return None


def _with_missing_needs(package: str) -> list[str]:
    packages = [package]
    for each in packages:  # the list grows as it is read
        needs = (need for need in PROJECTS[each].needs if need not in packages)
        packages += [need for need in needs if _record(need, "METADATA") is None]
    return packages


def _without_credentials(url: str) -> str:
    parts = urlsplit(url)
    host = parts.netloc.rpartition("@")[2]
    if parts.scheme == "ssh" and parts.username:  # an account such as git, and no secret
        host = f"{parts.username}@{host}"
    return f"{parts.scheme}://{host}{parts.path}"


def _sources(packages: list[str]) -> list[str] | None:
    """The installer's arguments, from the core's direct_url.json (PEP 610); None if not known."""
    from urllib.request import url2pathname

    origin = json.loads(_record("distill-core", "direct_url.json") or "{}")
    url, within = origin.get("url", ""), origin.get("subdirectory", "")
    folders = [posixpath.join(within, PROJECTS[package].folder) for package in packages]
    if checkout := origin.get("vcs_info"):
        repository = f"{checkout['vcs']}+{_without_credentials(url)}@{checkout['commit_id']}"
        return [f"{repository}#subdirectory={folder}" for folder in folders]
    if urlsplit(url).scheme != "file":
        return None
    place = Path(url2pathname(urlsplit(url).path))
    if place.suffix == ".whl":
        version = place.name.split("-")[1]
        names = (f"{package.replace('-', '_')}-{version}-*.whl" for package in packages)
        wheels = [max(place.parent.glob(name), default=None) for name in names]
        return [str(wheel) for wheel in wheels] if all(wheels) else None
    if not all((place / folder).is_dir() for folder in folders):
        return None
    editable = ["-e"] if origin.get("dir_info", {}).get("editable") else []
    return [word for folder in folders for word in (*editable, str(place / folder))]


def installer() -> list[str]:
    """The words that install into this environment, whether or not it is the active one."""
    python = "python" if shutil.which("python") == sys.executable else sys.executable
    if util.find_spec("pip") is None and shutil.which("uv"):
        return ["uv", "pip", "install", "--python", sys.executable]
    return [python, "-m", "pip", "install"]


def how_to_install(package: str) -> str:
    """A sentence, and below it a command to copy."""
    packages = _with_missing_needs(package)
    try:
        sources = _sources(packages)
    except (ValueError, LookupError, AttributeError, TypeError, OSError):
        sources = None  # a damaged record, or a folder that cannot be read
    if sources is not None:
        return f"Install it with:\n{shell_command([*installer(), *sources])}"
    command = shell_command([*installer(), *(f"./{PROJECTS[each].folder}" for each in packages)])
    return f"It is not published, so install it from a clone of distill's repository:\n{command}"
