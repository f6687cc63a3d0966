"""The garbage collector and the allocator, set for a process that takes large batches for months."""

import ctypes
import gc
import platform

_M_MMAP_THRESHOLD = -3  # from glibc's malloc.h
_MAPPED_BYTES = 128 * 2**10


def collect_seldom() -> None:
    """A batch makes many short-lived objects and no cycles, and each collection would walk every state."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)


def give_back_large_buffers() -> None:
    """Left alone, glibc raises this bar at the first large buffer, and keeps later ones when freed."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, _MAPPED_BYTES)
