"""The commands that install and upgrade the project's packages, from where the core was installed.

None of them is published. So a command gives each by its place, with those that it depends on,
and leaves the installer no name of ours to look up.
"""

from __future__ import annotations

import json
import posixpath
import shutil
import sys
from importlib import metadata, util
from pathlib import Path
from urllib.parse import urlsplit

from distill_core.builtin.hints.catalogue import PROJECTS, is_outdated
from distill_core.layout import shell_command

_CORE = "distill-core"


def _record(package: str, file: str) -> str | None:
    """A file that the installer wrote about a package."""
    try:
        return metadata.distribution(package).read_text(file)
    except metadata.PackageNotFoundError:
        return None


def _version(package: str) -> str | None:
    """None if the package is not installed."""
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _with_missing_needs(wanted: list[str]) -> list[str]:
    packages = list(wanted)
    for each in packages:  # the list grows as it is read
        needs = [] if each == _CORE else [f"distill-{n}" for n in PROJECTS[each].needs.split()]
        # An outdated one counts, or the installer would look for a newer one by its name.
        lacking = [need for need in needs if _version(need) is None or _is_outdated_here(need)]
        packages += [need for need in lacking if need not in packages]
    return packages


def _folder(package: str) -> str:
    return "" if package == _CORE else f"plugins/{PROJECTS[package].folder}"


def _without_credentials(url: str) -> str:
    parts = urlsplit(url)
    host = parts.netloc.rpartition("@")[2]
    if parts.scheme == "ssh" and parts.username:  # an account such as git, and no secret
        host = f"{parts.username}@{host}"
    return f"{parts.scheme}://{host}{parts.path}"


def _sources(packages: list[str]) -> list[str] | None:
    """The installer's arguments, from the core's direct_url.json (PEP 610); None if not known."""
    from urllib.request import url2pathname

    origin = json.loads(_record(_CORE, "direct_url.json") or "{}")
    url, within = origin.get("url", ""), origin.get("subdirectory", "")
    folders = [posixpath.join(within, _folder(package)) for package in packages]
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


def _advice(wanted: list[str], action: str) -> str:
    """A sentence, and below it a command to copy."""
    # An editable core keeps its old version on record, though its folder holds a newer one.
    stale = [_CORE] if _is_outdated_here(_CORE) else []
    packages = _with_missing_needs([*stale, *wanted])
    try:
        sources = _sources(packages)
    except (ValueError, LookupError, AttributeError, TypeError, OSError):
        sources = None  # a damaged record, or a folder that cannot be read
    if sources is not None:
        return f"{action.capitalize()} with:\n{shell_command([*installer(), *sources])}"
    command = shell_command([*installer(), *(f"./{_folder(each)}" for each in packages)])
    return f"Nothing is published, so {action} from a clone of distill's repository:\n{command}"


def _is_outdated_here(package: str) -> bool:
    version = _version(package)
    return version is not None and is_outdated(version)


def how_to_install(package: str) -> str:
    """Of one package, with those that it needs."""
    return _advice([package], "install it")


def how_to_upgrade() -> str:
    """Of every outdated package at once, since each asks for outdated versions of the others."""
    return _advice([package for package in PROJECTS if _is_outdated_here(package)], "upgrade")
