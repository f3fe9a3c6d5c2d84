"""Keeping Windows from going to sleep while a sample is under load."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager

#: The flags of `SetThreadExecutionState`: until further notice, and the computer is needed.
ES_CONTINUOUS, ES_SYSTEM_REQUIRED = 0x80000000, 0x00000001


@contextmanager
def staying_awake() -> Iterator[None]:
    """It holds off the idle timer, but not a closed lid or the power button."""
    if sys.platform != "win32":
        yield
        return
    ctypes.windll.kernel32.SetThreadExecutionState(ctypes.c_uint32(ES_CONTINUOUS | ES_SYSTEM_REQUIRED))
    try:
        yield
    finally:
        ctypes.windll.kernel32.SetThreadExecutionState(ctypes.c_uint32(ES_CONTINUOUS))
