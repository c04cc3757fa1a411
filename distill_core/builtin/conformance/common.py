"""What the conformance checks share."""

import pickle
from typing import TypeVar

T = TypeVar("T")

FIVE_QUBIT = "XZZXI,IXZZX,XIXZZ,ZXIXZ"


def require(condition: object, advice: str) -> None:
    """Fail with the advice unless the condition holds."""
    if not condition:
        raise AssertionError(advice)


def after_pickling(part: T, owner: str) -> T:
    """The part as a worker on another machine would get it."""
    try:
        copy: T = pickle.loads(pickle.dumps(part))
    except Exception as error:
        raise AssertionError(
            f"{owner} cannot be pickled ({error}): define it at the top of a module, and keep "
            "tables, lambdas and library objects inside `compile`"
        ) from error
    return copy
