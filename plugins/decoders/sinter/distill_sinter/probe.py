"""Finds out whether a sinter decoder can discard shots, which only the shape of its answers tells.

It is tried in a process of its own, so that a crash, a hang or a change of state stays there.
"""

import faulthandler
import os
import signal
import warnings
from collections.abc import Callable

_MOST_SECONDS = 10
_YES = 3  # an exit status


def holds_in_child(question: Callable[[], bool]) -> bool:
    """Whether a function returns true in a copy of this process; False if it cannot be asked."""
    if not hasattr(os, "fork"):
        return False
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of deadlocks, which the alarm ends
        child = os.fork()
    if child == 0:
        status = 0
        try:
            faulthandler.disable()
            for number in (signal.SIGALRM, signal.SIGSEGV, signal.SIGBUS, signal.SIGABRT):
                signal.signal(number, signal.SIG_DFL)
            signal.alarm(_MOST_SECONDS)
            nowhere = os.open(os.devnull, os.O_WRONLY)
            for stream in (1, 2):
                os.dup2(nowhere, stream)
            status = _YES if question() else 0
        finally:
            os._exit(status)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == _YES
