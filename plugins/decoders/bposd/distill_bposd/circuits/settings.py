"""The options of `bp4` that bear on circuits."""

from typing import NamedTuple


class CircuitSettings(NamedTuple):
    """As in `Bp4`."""

    iterations: int
    order: int
    retries: int
    patience: int | None
