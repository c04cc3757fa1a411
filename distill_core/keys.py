"""Digests that say which counts belong together. They are part of the store's format."""

import hashlib
import json

import numpy as np
from numpy.typing import ArrayLike


def digest(*values: object) -> str:
    """A key of 32 hexadecimal digits, from values that JSON can hold."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:32]


def rounded(numbers: ArrayLike) -> list[str]:
    """Floats to 12 digits, so that two ways to the same noise give the same key."""
    return [f"{number:.11e}" for number in np.ravel(numbers)]
