"""The hardware and the versions behind a measurement."""

import os
import platform
import re
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def processor() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*:\s*(.+)", info.read_text()) if info.exists() else None
    return f"{model[1] if model else platform.processor() or platform.machine()}, {cores()} cores, {platform.system()}"


def own_version() -> str:
    try:
        return version("plumebench")
    except PackageNotFoundError:  # run from a checkout
        return "unreleased"


def versions() -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy"))
    return f"plumebench {own_version()}, Python {platform.python_version()}, {libraries}"
