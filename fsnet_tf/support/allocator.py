"""Tunes the C allocator of a process of our own, such as a command's or a benchmark's."""

import ctypes
import os
import platform

# From glibc's malloc.h.
_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_MAX = -1, -2, -4
_LARGEST_INT = 2**31 - 1
# glibc unmaps a thread's empty heap whatever the threshold, unless the pad is as large as it.
_THREAD_HEAP_BYTES = 64 << 20


def keep_freed_memory() -> None:
    """Stops glibc from giving each large tensor's pages back, for the next step to fault in."""
    if platform.libc_ver()[0] != "glibc" or _user_has_tuned_malloc():
        return
    mallopt = ctypes.CDLL(None).mallopt
    mallopt(_M_MMAP_MAX, 0)
    mallopt(_M_TRIM_THRESHOLD, _LARGEST_INT)
    mallopt(_M_TOP_PAD, _THREAD_HEAP_BYTES)


def _user_has_tuned_malloc() -> bool:
    names = ("MALLOC_MMAP_", "MALLOC_TRIM_", "MALLOC_TOP_PAD")
    return "glibc.malloc." in os.environ.get("GLIBC_TUNABLES", "") or any(
        name.startswith(names) for name in os.environ
    )
