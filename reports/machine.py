"""The hardware and the versions behind a measurement."""

import os
import platform
import re
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def processor() -> str:
    return f"{_model_name()}, {cores()} cores, {platform.system()}"


def _model_name() -> str:
    info = Path("/proc/cpuinfo")
    if info.exists() and (found := re.search(r"model name\s*:\s*(.+)", info.read_text())):
        return found[1]
    return platform.processor() or platform.machine()


def own_version() -> str:
    try:
        return version("plumebench")
    except PackageNotFoundError:  # run from a checkout
        return "unreleased"


def versions() -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy"))
    return f"plumebench {own_version()}, Python {platform.python_version()}, {libraries}"
