"""Names the plugin that crashes the command's own process, as a worker's crash is named."""

import ctypes
import os
import signal
import sys

from distill_core.errors import BLAMED

_FATAL = ("SIGSEGV", "SIGABRT", "SIGBUS", "SIGFPE", "SIGILL")
_PROCESS = os.getpid()


def _report(number: int) -> None:
    if BLAMED and os.getpid() == _PROCESS:
        os.write(2, f"error: {BLAMED[-1]} crashed ({signal.strsignal(number)})\n".encode())
        os._exit(3)
    ctypes.CDLL(None).signal(number, None)  # not a plugin's doing: die as usual
    signal.raise_signal(number)


_HANDLER = ctypes.CFUNCTYPE(None, ctypes.c_int)(_report)


def report_crashes() -> None:
    """Handle fatal signals in C's way, since Python's own handlers would run too late."""
    if sys.platform != "win32":
        for name in _FATAL:
            ctypes.CDLL(None).signal(getattr(signal, name), _HANDLER)
