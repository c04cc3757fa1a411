"""Which packages a worker needs, at which versions. With others it could count something else."""

import io
from importlib import metadata
from typing import Any

import cloudpickle

from distill_core import InputError, PluginError, Work


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Notes the top-level module of every class and function that it meets."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()

    def reducer_override(self, value: Any) -> Any:
        if callable(value):
            self.modules.add(str(getattr(value, "__module__", "")).partition(".")[0])
        return super().reducer_override(value)


def packed(work: Work) -> tuple[bytes, dict[str, str]]:
    """The work as a pickle, and the version of each package that runs it."""
    pickler = _Pickler(file := io.BytesIO())
    try:
        pickler.dump(work)
    except Exception as error:
        raise InputError(f"the decoder cannot be sent to a cluster: {error}") from error
    versions = {name: metadata.version(name) for name in ("distill-core", "distill-dask", "numpy")}
    # The work names its decoders' and methods' packages, but not those of the parts inside them.
    for entry in metadata.entry_points(group="distill"):
        if entry.dist and entry.module.partition(".")[0] in pickler.modules:
            versions[entry.dist.name] = entry.dist.version
    return file.getvalue(), versions | work.versions


def require(worker: str, package: str, version: str, found: object) -> None:
    """Refuse a worker on which `metadata.version` gave, or raised, something else."""
    if isinstance(found, ImportError) and version != "unknown":
        raise PluginError(f"the worker {worker} lacks {package}: install it there as you did here")
    if isinstance(found, str) and found != version:
        raise PluginError(
            f"the worker {worker} has {package} {found}, not {version}: "
            "install the same version on both, and restart the worker"
        )


def require_here(worker: str, versions: dict[str, str]) -> None:
    """The same check, made by a worker of itself."""
    for package, version in versions.items():
        try:
            require(worker, package, version, metadata.version(package))
        except metadata.PackageNotFoundError as error:
            require(worker, package, version, error)
