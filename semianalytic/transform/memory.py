"""Keeps a batch's memory for the next, which would spend a third of its time on page faults."""

import numpy as np

_LARGE_BLOCK = 32_000_000  # bytes; freed at once, and never touched


def keep_freed_memory() -> None:
    """glibc hands it back to the system beyond twice the largest block yet freed, up to 32 MiB."""
    np.empty(_LARGE_BLOCK, dtype=np.byte)
