"""The inputs of a row: what it depended on, with a fingerprint of each that can be taken again.

Inputs are a mapping from kind to name to fingerprint. The kind "unknown" holds reasons why there
may be other inputs.
"""

import hashlib
import os
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from importlib.machinery import PathFinder
from typing import TypeAlias

Inputs: TypeAlias = dict[str, dict[str, str]]

UNKNOWN = "unknown"
MISSING = "missing"
RECORDS = "plumebench-inputs"  # in a campaign's folder
_DIGITS = 24  # hexadecimal: 96 bits never collide by chance, and make a short file name
_RESULTS = (RECORDS, "results.jsonl", "failures", ".lock")
# These differ from one shell to the next. The modules' locations stand for PYTHONPATH.
_OF_THE_SHELL = re.compile(
    r"_|SHLVL|(OLD)?PWD|PS\d|COLUMNS|LINES|DISPLAY|XAUTHORITY|STY|WINDOW(ID)?|(COLOR)?TERM(CAP)?"
    r"|GPG_TTY|SECURITYSESSIONID|INVOCATION_ID|JOURNAL_STREAM|SYSTEMD_EXEC_PID|SESSIONNAME"
    r"|(SSH|TERM|TMUX|ITERM|KITTY|KONSOLE|ALACRITTY|WEZTERM|GNOME_TERMINAL|WT|VSCODE)(_.*)?"
    r"|(XDG_SESSION|DBUS_SESSION)_.*|PYTEST_CURRENT_TEST|PYTHONPATH"
)
_QUOTED_WORD = re.compile(rb"""["'](\w+)(?=["'{])""")


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:_DIGITS]


def _of_file(path: str) -> str:
    """By content: neither size nor time need change with it."""
    if not os.path.isfile(path):  # reading a named pipe would empty it
        return _of_presence(path)
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:_DIGITS]
    except OSError:
        return "unreadable"


def _of_presence(path: str) -> str:
    if os.path.isdir(path):
        return "folder"
    return "present" if os.path.exists(path) else MISSING


def _of_listing(path: str) -> str:
    try:
        names = set(os.listdir(path)) - {"__pycache__"}
    except OSError:
        return MISSING
    return digest(ascii(sorted(names)).encode())


def _of_tree(path: str) -> str:
    """A file, or a folder with all that is in it, except compiled Python, history and results."""
    found, visited = [_of_file(path)], set()
    for folder, folders, files in os.walk(path, followlinks=True):
        real = os.path.realpath(folder)
        if real in visited:
            folders.clear()
            continue
        visited.add(real)
        skipped = {"__pycache__", ".git"}
        if RECORDS in folders:  # a campaign's own folder
            skipped.update(_RESULTS)
        folders[:] = sorted(set(folders) - skipped)
        for name in sorted(set(files) - skipped):
            found += [os.path.join(folder, name), _of_file(os.path.join(folder, name))]
    return digest(ascii(found).encode())


def _of_program(name: str) -> str:
    """The file that starting it would run."""
    from shutil import which

    return _of_file(which(name) or name)


def of_module(name: str, folders: Sequence[str]) -> str:
    """Where an import would find a module among these folders."""
    spec = PathFinder.find_spec(name, list(folders))
    if spec is None:
        return MISSING
    return spec.origin or os.pathsep.join(dict.fromkeys(spec.submodule_search_locations or ()))


def _of_variable(name: str, variables: Mapping[str, str]) -> str:
    """Only a digest, since the value may be a secret."""
    return digest(os.fsencode(variables[name])) if name in variables else MISSING


def _of_environment(_: str, variables: Mapping[str, str]) -> str:
    kept = [item for item in variables.items() if not _OF_THE_SHELL.fullmatch(item[0])]
    return digest(ascii(sorted(kept)).encode())


def _of_named_variables(path: str, variables: Mapping[str, str]) -> str:
    """Those whose name stands in quotes in a source file, or whose prefix does, as in "DASK_"."""
    try:
        with open(path, "rb") as file:
            words = {word.decode() for word in _QUOTED_WORD.findall(file.read())}
    except OSError:
        return MISSING
    words -= {"_", "PYTHONPATH"}
    prefixes = tuple(word for word in words if word.endswith("_"))
    kept = [item for item in variables.items() if item[0] in words or item[0].startswith(prefixes)]
    return digest(ascii(sorted(kept)).encode())


OF_ENVIRONMENT: dict[str, Callable[..., str]] = {
    "environment variable": _of_variable,
    "part of the environment named in": _of_named_variables,
    "environment": _of_environment,
}
FINGERPRINTS: dict[str, Callable[[str], str]] = {
    "file": _of_file,
    "presence of": _of_presence,
    "list of files in": _of_listing,
    "content of": _of_tree,
    "program": _of_program,
    "location of the module": lambda name: of_module(name, sys.path),
    "module": lambda path: of_module(os.path.basename(path), [os.path.dirname(path)]),
    **{kind: partial(take, variables=os.environ) for kind, take in OF_ENVIRONMENT.items()},
    "current": lambda _: os.getcwd(),
    "version of": lambda _: sys.version,
}


@cache
def _current(kind: str, name: str) -> str:
    return FINGERPRINTS[kind](name)


def first_change(inputs: Inputs) -> str | None:
    """In words, why a row with these inputs cannot be reused; None if it can."""
    for reason in inputs.get(UNKNOWN, ()):
        return reason
    if not inputs.keys() <= {UNKNOWN, *FINGERPRINTS}:
        return "another version of plumebench recorded the inputs"
    for kind in FINGERPRINTS:
        for name, then in inputs.get(kind, {}).items():
            if _current(kind, name) != then:
                return f"the {kind} {name} has changed"
    return None
