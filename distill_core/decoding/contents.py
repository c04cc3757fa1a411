"""Text that tells any two objects apart, for the keys of a decoder's or a method's counts.

A `repr` will not do: that of a sparse matrix gives its size alone, that of an array is cut short
and rounded, and an address says nothing of what lies there. Stores hold keys that were made from
a `repr`, so it is kept wherever it does show everything.
"""

from __future__ import annotations

import copyreg
import dataclasses
import hashlib
import pickle
import sys
import threading
import uuid
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from functools import cached_property
from pathlib import Path, PurePath
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from distill_core.model.decoder import Decoder

_SCALARS = (bool, int, float, complex, str, bytes, type(None), range, Fraction, Decimal, PurePath)
_NUMPY_SCALARS = (np.number, np.bool_, np.dtype)
_LOCKS = (type(threading.Lock()), type(threading.RLock()))


def describe(value: Any) -> str:
    """Text that is equal only for equal contents.

    An object that cannot be read, such as a native one that cannot be pickled, gets a text of its
    own each time. So its counts are never shared, and never resumed.
    """
    if type(value) is np.ndarray and value.ndim == 1 and value.dtype == np.float64:
        return hashlib.sha256(value.tobytes()).hexdigest()  # the form that stores hold
    if _repr_shows_all(value):
        return repr(value)
    try:
        return f"{type(value).__name__} {_digest(value)}"
    except Exception:  # pickling may fail in any way
        return f"{type(value).__name__} that cannot be read, {uuid.uuid4().hex}"


def captured(kind: type) -> dict[str, Any]:
    """What a class that is made inside a function holds: such classes can share one name."""
    found: dict[str, Any] = {}
    for base in reversed(kind.__mro__):
        for name, member in vars(base).items() if "<locals>" in base.__qualname__ else ():
            member = getattr(member, "__func__", member)
            if isinstance(member, FunctionType) and not name.startswith("__"):
                cells = zip(member.__code__.co_freevars, closure(member), strict=True)
                found |= {key: value for key, value in cells if key != "__class__"}
            elif not name.startswith(("__", "_abc_")) and not hasattr(member, "__get__"):
                found[name] = member
    return found


def closure(function: Any) -> list[Any]:
    """The values of a function's free variables; None for one that is not set yet."""
    values = []
    for cell in getattr(function, "__closure__", None) or ():
        try:
            values.append(cell.cell_contents)
        except ValueError:
            values.append(None)
    return values


def _repr_shows_all(value: Any, depth: int = 0) -> bool:
    if isinstance(value, Path) and value.is_file():
        return False
    if isinstance(value, (*_SCALARS, *_NUMPY_SCALARS, Enum, ModuleType)):
        return True
    if isinstance(value, type):
        return not captured(value)
    if isinstance(value, BuiltinFunctionType):
        return isinstance(value.__self__, ModuleType)
    if type(value) in (set, frozenset):
        return all(isinstance(each, int) for each in value)  # the order of others varies
    if type(value) in (list, tuple, dict):
        parts = list(value.items() if isinstance(value, dict) else value)
    elif dataclasses.is_dataclass(value):
        fields = _own_attributes(value, getattr(value, "__dict__", None) or {})
        fields |= {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        shown = ", ".join(f"{name}={each!r}" for name, each in fields.items())
        if repr(value) != f"{type(value).__qualname__}({shown})":
            return False
        parts = list(fields.values())
    else:
        return False
    # The limit ends the search in a value that holds itself.
    return depth < 8 and all(_repr_shows_all(part, depth + 1) for part in parts)


def _own_attributes(value: Any, attributes: dict[Any, Any]) -> dict[Any, Any]:
    """Without cached properties, which come and go."""
    return {
        name: each
        for name, each in attributes.items()
        if not isinstance(getattr(type(value), str(name), None), cached_property)
    }


def _digest(root: Any) -> str:
    digest, pending = hashlib.sha256(), [root]
    seen: dict[int, tuple[int, Any]] = {}  # holds the values, so that no id is used again
    while pending:
        value = pending.pop()
        if isinstance(value, Path) and value.is_file():
            value = (value.name, value.read_bytes())
        if isinstance(value, bytes):
            token: object = ("bytes", hashlib.sha256(value).hexdigest())
        elif isinstance(value, (*_SCALARS, *_NUMPY_SCALARS)):
            token = value
        elif id(value) in seen:
            token = ("seen", seen[id(value)][0])
        else:
            if not isinstance(value, tuple):  # whether equal tuples are one object is chance
                seen[id(value)] = (len(seen), value)
            parts = _parts(value)
            token = (type(value).__qualname__, len(parts))
            pending += parts
        digest.update(f"{token!r}\n".encode())
    return digest.hexdigest()[:32]


def _parts(value: Any) -> list[Any]:
    """What a value is made of."""
    if type(value) in (list, tuple):
        return list(value)
    if type(value) is dict:
        return list(value.items())
    if type(value) in (set, frozenset):
        return sorted(map(describe, value))
    if type(value) is np.ndarray:
        content = value.tolist() if value.dtype.hasobject else value.tobytes()
        return [value.shape, value.dtype, content]
    if (sparse := sys.modules.get("scipy.sparse")) and sparse.issparse(value):
        entries = value.tocoo(copy=True)
        entries.sum_duplicates()  # which also sorts them
        return [value.shape, entries.row.tolist(), entries.col.tolist(), entries.data]
    if isinstance(value, Decoder) and hasattr(value, "identity"):
        return [value.identity]
    if isinstance(value, _LOCKS):
        return []
    if isinstance(value, ModuleType):
        return [value.__name__]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, type):
        version = getattr(value, "version", None)
        name = (value.__module__, value.__qualname__)
        return [name, version if isinstance(version, str) else None, captured(value)]
    if isinstance(value, FunctionType):
        defaults = (value.__defaults__, value.__kwdefaults__)
        return [value.__module__, value.__code__, defaults, closure(value), vars(value)]
    if callable(value) and hasattr(value, "__wrapped__"):  # a cached or a compiled function
        return [value.__wrapped__]
    return _pickled_parts(value)


def _pickled_parts(value: Any) -> list[Any]:
    """What pickle would send to a worker."""
    reducer = copyreg.dispatch_table.get(type(value))
    reduced: Any = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(reduced, str):  # a global's name, which pickle checks
        return [pickle.dumps(value, 4)]
    _, arguments, state, items, pairs = (*reduced, None, None, None)[:5]
    if isinstance(state, dict):
        state = _own_attributes(value, state)
    return [type(value), arguments, state, list(items or ()), list(pairs or ())]
