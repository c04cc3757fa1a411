"""A digest of all that a foreign decoder's answers may depend on, to keep stored counts apart.

It covers the decoder's settings, the objects that it holds, and the source of their packages.
The user's own modules can be edited after they were imported, so there it also covers the code
that is loaded, and follows the globals and the modules which that code names.
"""

import copyreg
import dis
import hashlib
import sys
import uuid
from collections.abc import Iterator, Mapping
from functools import cache, partial
from importlib import machinery, metadata, util
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

_SCALARS = (bool, int, float, complex, str, bytes, type(None))
_VERSIONS = ("version", "__version__")
_WITHOUT_DATA = ("_thread", "_abc")  # the modules of locks, and of abstract classes' caches
_owners = cache(metadata.packages_distributions)


def _places(package: str) -> list[Path]:
    """A package's folders or a module's file, found without importing it."""
    try:
        spec = util.find_spec(package) if package else None
    except (ImportError, ValueError):
        return []
    if spec is None:
        return []
    file = [spec.origin] if spec.origin and spec.has_location else []
    return [Path(place).resolve() for place in spec.submodule_search_locations or file]


def _is_the_users(name: str) -> bool:
    """Whether a module is neither Python's, nor ours, nor installed beside the libraries."""
    package = name.partition(".")[0]
    if package in sys.stdlib_module_names or package in ("distill_core", __package__):
        return False
    installed = {"site-packages", "dist-packages"}
    return package == "__main__" or any(installed.isdisjoint(p.parts) for p in _places(package))


def _imports_in(code: CodeType) -> Iterator[str]:
    yield from (each.argval for each in dis.get_instructions(code) if each.opname == "IMPORT_NAME")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _imports_in(constant)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _state_of(value: Any) -> Any:
    """What pickle would send to a worker. An object that cannot be read equals no other."""
    reducer = copyreg.dispatch_table.get(type(value))
    try:
        reduced: Any = reducer(value) if reducer else value.__reduce_ex__(2)
    except Exception:
        if type(value).__module__ in _WITHOUT_DATA:
            return None
        return getattr(value, "__dict__", None) or uuid.uuid4().hex
    if isinstance(reduced, str):
        return reduced
    items = [list(each) for each in reduced[3:5] if each is not None]
    return (*reduced[1:3], *items)


class Fingerprint:
    """Reads values, and everything that they lead to.

    Args:
        name: The module that the decoder was taken from, or "" if there is none.

    Attributes:
        digest: Changes when the decoder does.
        libraries: The installed distributions that it was seen to use.
    """

    def __init__(self, name: str, decoder: Any) -> None:
        self._hash = hashlib.sha256()
        self._seen: dict[int, tuple[int, Any]] = {}  # holds values, so that no id is reused
        self._modules = {name}
        holders = (decoder, sys.modules.get(name))
        self._read([decoder, *(getattr(each, key, None) for each in holders for key in _VERSIONS)])
        own = {name, *(base.__module__ for base in type(decoder).__mro__)}
        own |= set(filter(_is_the_users, self._modules))
        # A script's other lines do not bear on its decoder, whose code has been read.
        for package in sorted({each.partition(".")[0] for each in own} - {"__main__"}):
            if package not in sys.stdlib_module_names:
                self._read_source(package)
        owners = _owners()
        packages = {each.partition(".")[0] for each in self._modules}
        self.libraries = {owner for package in packages for owner in owners.get(package, ())}
        self.digest = self._hash.hexdigest()[:16]

    def _note(self, value: Any) -> None:
        self._hash.update(repr(value).encode())

    def _read_file(self, path: Path) -> None:
        try:
            with path.open("rb") as file:
                self._note(hashlib.file_digest(file, "sha256").hexdigest())
        except OSError:
            self._note("unreadable")

    def _read_source(self, package: str) -> None:
        # An installed library's binaries differ between machines, so its version stands in.
        endings = (".py", *(machinery.EXTENSION_SUFFIXES if _is_the_users(package) else ()))
        for place in _places(package):
            for file in sorted(place.rglob("*")) if place.is_dir() else [place]:
                if file.name.endswith(endings):
                    self._read_file(file)

    def _read(self, value: Any) -> None:
        if isinstance(value, Path) and value.is_file():
            self._read_file(value)
        if isinstance(value, (*_SCALARS, Path)):
            self._note(value)
        elif id(value) in self._seen and not isinstance(value, tuple):
            self._note(self._seen[id(value)][0])
        else:
            if not isinstance(value, tuple):  # whether equal tuples are one object is chance
                self._seen[id(value)] = (len(self._seen), value)
            parts = self._parts(value)
            self._note((type(value).__qualname__, len(parts)))
            for part in parts:
                self._read(part)

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, list | tuple):
            return list(value)
        if isinstance(value, set | frozenset):
            return sorted(value, key=repr)
        if isinstance(value, Mapping):
            return list(value.items())
        if isinstance(value, ModuleType):
            self._modules.add(value.__name__)
            return [value.__name__]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, type | FunctionType | BuiltinFunctionType):
            return self._definition(value)
        if hasattr(value, "__wrapped__"):  # a static method, a cached or a compiled function
            return [value.__wrapped__]
        return [type(value), _state_of(value)]

    def _definition(self, value: Any) -> list[Any]:
        module = str(value.__module__)
        self._modules.add(module)
        parts = [module, value.__qualname__]
        if isinstance(value, FunctionType):
            parts += [cell.cell_contents for cell in value.__closure__ or ()]
        if not _is_the_users(module):
            return parts
        if isinstance(value, type):
            members = vars(value).items()
            own = [each for each in members if each[0][:2] != "__" or callable(each[1])]
            return [*parts, value.__bases__, own]
        if isinstance(value, FunctionType):
            names = sorted(set(_names_in(value.__code__)))
            used = [value.__globals__[name] for name in names if name in value.__globals__]
            for each in list(used):
                if isinstance(each, ModuleType) and _is_the_users(each.__name__):
                    used += [vars(each)[name] for name in names if name in vars(each)]
            self._modules.update(_imports_in(value.__code__))
            parts += [value.__code__, value.__defaults__, value.__kwdefaults__, used]
        return parts
