"""The ways a job ends early. The command line gives each its own exit status."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

BLAMED: list[str] = []  # the plugins whose code is running, the innermost last
_CONTROL = re.compile(
    r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: str) -> str:
    """Text with its control characters spelt out, but for tabs and line ends.

    A name from a user's file could otherwise drive the terminal, or spoil a figure's XML.
    """
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


class _Printable(Exception):
    def __str__(self) -> str:
        return printable(super().__str__())


class InputError(_Printable, ValueError):
    """What the user asked for cannot be done. The message names the cause and the fix."""


class PluginError(_Printable, RuntimeError):
    """A plugin or a worker failed. The message names it."""


@contextmanager
def blamed_on(owner: str) -> Iterator[None]:
    """Report whatever a plugin's code raises under that plugin's name.

    Args:
        owner: Whom to name, such as "decoder mine".
    """
    BLAMED.append(owner)
    try:
        yield
    except (InputError, PluginError):
        raise
    except (Exception, SystemExit) as error:
        cause = str(error).partition("\n")[0]
        raise PluginError(f"{owner} failed: {type(error).__name__}: {cause}") from error
    finally:
        BLAMED.pop()
