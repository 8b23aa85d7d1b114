"""Decides which of the things that a process touches are inputs, and takes their fingerprints."""

import os
import site
import sys
import sysconfig
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from .fingerprints import FINGERPRINTS, MISSING, UNKNOWN, Inputs, of_module

_INSTALLED = (sysconfig.get_path("stdlib"), *site.getsitepackages())
LIBRARIES = tuple(os.path.join(folder, "") for folder in _INSTALLED)
_DEVICES = ("/proc/", "/sys/", "/dev/")
_SHARED_MEMORY = "/dev/shm/"  # holds ordinary files
_TICK = 0.01  # seconds by which the times of files may lag behind the clock
_REMEDY = "; name the files that it uses with --depends-on"


class Recorder:
    def __init__(self) -> None:
        self.inputs: Inputs = {kind: {} for kind in (UNKNOWN, *FINGERPRINTS)}
        self.start = time.time()
        self.folder = os.getcwd()
        self.search_path = list(sys.path)
        self.declared = False  # whether the user has named the inputs that cannot be seen
        self.made: set[str] = set()  # what the solver wrote itself is no input, unless it is `kept`
        self.asked: set[str] = set()  # what it looked for before it made it, if it did
        self.kept: set[str] = set()  # what it made, but might have used as it was, had it existed
        self.appended: set[str] = set()  # what it made by appending: kept, if it is then read
        self.removed: set[str] = set()  # what it deleted, and so starts afresh on every run
        self.first_program = float("inf")  # the time at which it started one

    def note(self, kind: str, name: str) -> None:
        """The first use counts."""
        if name not in self.inputs[kind]:
            self.inputs[kind][name] = FINGERPRINTS[kind](name)

    def forbid_reuse(self, reason: str) -> None:
        self.inputs[UNKNOWN][reason] = ""

    def unseen(self, reason: str) -> None:
        """The solver did something whose inputs cannot be followed."""
        if not self.declared and not self.inputs[UNKNOWN]:
            self.forbid_reuse(reason + _REMEDY)

    def searched(self, name: str, path: Sequence[str] | None) -> None:
        """An import looked for a module: in a package's `path`, or else on `sys.path`."""
        if path is None:
            locations = self.inputs["location of the module"]
            if name not in locations:
                locations[name] = of_module(name, self.search_path)
            path = [folder for folder in sys.path if folder not in self.search_path]
        for folder in map(os.path.abspath, path):
            if not folder.startswith(LIBRARIES):
                self.note("module", os.path.join(folder, name.rpartition(".")[2]))

    def in_memory(self, path: str | None) -> None:
        """Code that was loaded unseen: its file vouches for it only if it has not changed since."""
        if not path or path in self.inputs["file"]:
            return
        if not os.path.isfile(path) or self._is_own(path):
            return
        self.note("file", path)
        if os.stat(path).st_ctime > self.start:
            self.forbid_reuse(f"the file {path} changed while it was in use")

    def used(self, kind: str, given: Any) -> None:
        if not (path := _absolute(given)) or self._is_own(path):
            return
        self.note(kind, path)
        in_current_folder = os.path.join(path, "").startswith(self.folder)
        if in_current_folder and not path.startswith(LIBRARIES):
            self.inputs["current"]["folder"] = self.folder

    def opened(self, given: Any, _mode: Any, flags: int) -> None:
        if not (path := _absolute(given)) or os.path.isdir(path):
            return
        created = flags & os.O_CREAT and not os.path.exists(path)
        if flags & os.O_TRUNC or created:
            if flags & os.O_EXCL or not flags & (os.O_TRUNC | os.O_WRONLY):
                self._made_if_missing(path)
            elif not flags & os.O_TRUNC:
                self.appended.add(path)
            self._own(path)
        elif not flags & os.O_WRONLY:
            self.asked_for(path)
            if path in self.appended:
                self._made_if_missing(path)
            if path in self.kept and not flags & os.O_RDWR:
                self.note("file", path)
            self.used("file", path)

    def asked_for(self, given: Any) -> None:
        if (path := _absolute(given)) and path not in self.made:
            self.asked.add(path)

    def removing(self, given: Any, folder: int | None = None) -> None:
        if folder in (None, -1) and (path := _absolute(given)) and path not in self.made:
            self.removed.add(path)

    def database(self, given: Any) -> None:
        """SQLite makes a missing file out of Python's sight."""
        if (path := _absolute(given)) and not os.path.exists(path):
            self._made_if_missing(path)
            self._own(path)
        self.loaded(given)

    def note_kept_files(self) -> None:
        """At the end: the next run finds these as this one leaves them."""
        for path in sorted(self.kept):
            if os.path.isfile(path):
                self.note("file", path)
            elif not os.path.exists(path):
                self.inputs["file"].pop(path, None)
                if path in self.asked:
                    self.note("presence of", path)

    def making_folder(self, given: Any, *_: Any) -> None:
        if (path := _absolute(given)) and not os.path.exists(path):
            self._own(path)

    def renaming(self, source: Any, target: Any, *_: Any) -> None:
        self.used("file", source)
        if (path := _absolute(target)) and not os.path.isdir(source):
            self._own(path)

    def listed(self, given: Any) -> None:
        if (path := _absolute("." if given is None else given)) in self.made:
            self.asked.add(str(path))  # as a search for files that are yet to be made
        self.used("list of files in", "." if given is None else given)

    def loaded(self, given: Any) -> None:
        """Something that may be the name of a file, and is read out of Python's sight."""
        if given and os.path.isfile(given):
            self.used("file", given)

    def started(self, program: Any = None, words: Any = ()) -> None:
        words = [words] if isinstance(words, str | bytes) else list(words)
        name = os.fsdecode(program or words[0]) if program or words else None
        self.unseen(f"the solver started {name or 'another process'}, whose inputs cannot be seen")
        if name and not self._is_own(os.path.abspath(name)):
            self.note("program", name)
        for word in words:
            self.loaded(word)
        self.first_program = min(self.first_program, time.time() - _TICK)

    def _made_if_missing(self, path: str) -> None:
        if path not in self.removed:
            self.kept.add(path)

    def _own(self, path: str) -> None:
        around = [folder for folder in map(str, Path(path).parents) if folder in self.made]
        if self.asked.intersection([path, *around]) and not self.removed.intersection(around):
            self._made_if_missing(path)
        if path in self.kept and self.inputs["file"].get(path) == MISSING:
            del self.inputs["file"][path]
        self.made.add(path)
        self.inputs["presence of"].pop(path, None)

    def _is_own(self, path: str) -> bool:
        """Whether the solver or its programs made this file, or a folder around it."""
        with suppress(OSError):
            if os.stat(path).st_ctime >= self.first_program:
                return True
        while path not in self.made:
            parent = os.path.dirname(path)
            if parent == path:
                return False
            path = parent
        return True


def _absolute(given: Any) -> str | None:
    """None for what is no input: an open descriptor, a device or compiled Python."""
    if isinstance(given, int):
        return None
    path = os.path.abspath(os.fsdecode(given))
    device = path.startswith(_DEVICES) and not path.startswith(_SHARED_MEMORY)
    cache = sys.pycache_prefix and os.path.join(os.path.abspath(sys.pycache_prefix), "")
    compiled = "__pycache__" in path or (cache and path.startswith(cache))
    return None if device or compiled else path
