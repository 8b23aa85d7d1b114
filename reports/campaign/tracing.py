"""Records the inputs of this process as it uses them. It changes the process for good.

Python's audit events show files, programs and connections. Imports, `os.stat` and `os.environ`
are wrapped, since their events are missing or say too little.
"""

import os
import site
import sys
import sysconfig
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import wraps
from importlib.machinery import SourceFileLoader
from importlib.util import cache_from_source
from typing import Any

import psutil

from .fingerprints import FINGERPRINTS, UNKNOWN, Inputs, of_module

_INSTALLED = (sysconfig.get_path("stdlib"), *site.getsitepackages())
_LIBRARIES = tuple(os.path.join(folder, "") for folder in _INSTALLED)
_DEVICES = ("/proc/", "/sys/", "/dev/")
_SHARED_MEMORY = "/dev/shm/"  # holds ordinary files
_TICK = 0.01  # seconds by which the times of files may lag behind the clock
_REMEDY = "; name the files that it uses with --depends-on"


class Trace:
    def __init__(self) -> None:
        self.inputs: Inputs = {kind: {} for kind in (UNKNOWN, *FINGERPRINTS)}
        self.start, self.folder, self.search_path = time.time(), os.getcwd(), list(sys.path)
        self.declared = False  # whether the user has named the inputs that cannot be seen
        self.made: set[str] = set()  # what the solver wrote itself is no input
        self.first_program = float("inf")  # the time at which it started one
        self.children_before: tuple[Any, ...] | None = None
        self.state = threading.local()

    def follow_imports(self) -> None:
        usual = SourceFileLoader.get_code

        def get_code(loader: SourceFileLoader, name: str) -> Any:
            self._guarded(self._note, "file", os.path.abspath(loader.path))
            if self._guarded(_may_be_stale, loader.path):
                return loader.source_to_code(loader.get_data(loader.path), loader.path)
            return usual(loader, name)

        SourceFileLoader.get_code = get_code  # type: ignore[method-assign, assignment]
        sys.meta_path.insert(0, self)

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: Any = None) -> None:
        """Sees every import, also one that fails. A file that appears later may be found first."""
        self._guarded(self._searched, name, path)

    def follow_data(self) -> None:
        self.children_before = _children()
        events: dict[str, Callable[..., None]] = {
            "open": self._opened,
            "os.mkdir": self._making,
            "os.rename": self._renaming,
            "os.listdir": self._listed,
            "os.scandir": self._listed,
            "sqlite3.connect": self._loaded,
            "ctypes.dlopen": self._loaded,
            "socket.connect": lambda *_: self._unseen("the solver opened a network connection"),
            "subprocess.Popen": lambda program, words, *_: self._started(program, words),
            "os.posix_spawn": lambda program, words, *_: self._started(program, words),
            "os.spawn": lambda _, program, words, *__: self._started(program, words),
            "os.system": lambda _: self._started(None, ()),
            "os.fork": lambda: self._started(None, ()),
        }

        def hear(event: str, arguments: tuple[Any, ...]) -> None:
            if event in events and not _from_importlib(event):
                self._guarded(events[event], *arguments)

        sys.addaudithook(hear)
        self._follow_stat()
        self._follow_environment()

    def declare(self, paths: Sequence[str]) -> None:
        self.declared = bool(paths)
        for path in paths:
            self._guarded(self._note, "content of", path)

    def finish(self) -> Inputs:
        self.state.busy = True
        if self.children_before not in (None, _children()):  # not every way to start one is audited
            self._started(None, ())
        for name, module in list(sys.modules.items()):
            if "." not in name and name != "__main__":
                self._searched(name, None)
            with suppress(AttributeError, TypeError):  # any object may stand for a module
                self._in_memory(object.__getattribute__(module, "__dict__").get("__file__"))
        for name in ("sitecustomize", "usercustomize"):
            self._searched(name, None)
        with suppress(AttributeError, psutil.Error):  # shared libraries; macOS does not list them
            for mapping in psutil.Process().memory_maps():
                self._in_memory(mapping.path)
        self._note("version of", "Python")
        return {kind: dict(names) for kind, names in self.inputs.items() if names}

    def _guarded(self, action: Callable[..., Any], *arguments: Any) -> Any:
        """Taking a fingerprint is not recorded, and a failure in it never reaches the solver."""
        if getattr(self.state, "busy", False):
            return None
        self.state.busy = True
        try:
            return action(*arguments)
        except Exception as error:
            self.inputs[UNKNOWN][f"an input could not be recorded ({type(error).__name__})"] = ""
            return None
        finally:
            self.state.busy = False

    def _note(self, kind: str, name: str) -> None:
        """The first use counts."""
        if name not in self.inputs[kind]:
            self.inputs[kind][name] = FINGERPRINTS[kind](name)

    def _unseen(self, reason: str) -> None:
        if not self.declared and not self.inputs[UNKNOWN]:
            self.inputs[UNKNOWN][reason + _REMEDY] = ""

    def _searched(self, name: str, path: Sequence[str] | None) -> None:
        if path is None:
            locations = self.inputs["location of the module"]
            if name not in locations:
                locations[name] = of_module(name, self.search_path)
            path = [folder for folder in sys.path if folder not in self.search_path]
        for folder in map(os.path.abspath, path):
            if not folder.startswith(_LIBRARIES):
                self._note("module", os.path.join(folder, name.rpartition(".")[2]))

    def _in_memory(self, path: str | None) -> None:
        """Code that was loaded unseen: its file vouches for it only if it has not changed since."""
        if not path or path in self.inputs["file"]:
            return
        if not os.path.isfile(path) or self._is_own(path):
            return
        self._note("file", path)
        if os.stat(path).st_ctime > self.start:
            self.inputs[UNKNOWN][f"the file {path} changed while it was in use"] = ""

    def _is_own(self, path: str) -> bool:
        """Whether the solver or its programs made this file, or a folder around it."""
        with suppress(OSError):
            if os.stat(path).st_ctime >= self.first_program:
                return True
        while path not in self.made:
            path, inner = os.path.dirname(path), path
            if path == inner:
                return False
        return True

    def _used(self, kind: str, given: Any) -> None:
        if not (path := _absolute(given)) or self._is_own(path):
            return
        self._note(kind, path)
        if not path.startswith(_LIBRARIES) and os.path.join(path, "").startswith(self.folder):
            self.inputs["current"]["folder"] = self.folder

    def _own(self, path: str) -> None:
        self.made.add(path)
        self.inputs["presence of"].pop(path, None)

    def _opened(self, given: Any, _mode: Any, flags: int) -> None:
        if not (path := _absolute(given)) or os.path.isdir(path):
            return
        if flags & os.O_TRUNC or (flags & os.O_CREAT and not os.path.exists(path)):
            self._own(path)
        elif not flags & os.O_WRONLY:
            self._used("file", path)

    def _making(self, given: Any, *_: Any) -> None:
        if (path := _absolute(given)) and not os.path.exists(path):
            self._own(path)

    def _renaming(self, source: Any, target: Any, *_: Any) -> None:
        self._used("file", source)
        if (path := _absolute(target)) and not os.path.isdir(source):
            self._own(path)

    def _listed(self, given: Any) -> None:
        self._used("list of files in", "." if given is None else given)

    def _loaded(self, given: Any) -> None:
        if given and os.path.isfile(given):
            self._used("file", given)

    def _started(self, program: Any, words: Any) -> None:
        words = [words] if isinstance(words, str | bytes) else list(words)
        name = os.fsdecode(program or words[0]) if program or words else None
        self._unseen(f"the solver started {name or 'another process'}, whose inputs cannot be seen")
        if name and not self._is_own(os.path.abspath(name)):
            self._note("program", name)
        for word in words:
            self._loaded(word)
        self.first_program = min(self.first_program, time.time() - _TICK)

    def _follow_stat(self) -> None:
        """`os.path.exists` and `Path.exists` ask `os.stat`."""
        usual = os.stat

        @wraps(usual)
        def stat(path: Any, **options: Any) -> os.stat_result:
            if options.get("dir_fd") is None:
                self._guarded(self._used, "presence of", path)
            return usual(path, **options)

        for able in (os.supports_dir_fd, os.supports_fd, os.supports_follow_symlinks):
            if usual in able:
                able.add(stat)
        os.stat = stat

    def _follow_environment(self) -> None:
        """A copy of the whole environment is not a use: some variable differs in every shell."""
        kind: Any = type(os.environ)
        usual_get, usual_set, usual_iter = kind.__getitem__, kind.__setitem__, kind.__iter__
        listed, assigned = set(), set()

        def get(mapping: Any, key: Any) -> Any:
            if key in listed:
                listed.discard(key)
            elif key not in assigned and key != "PYTHONPATH":  # the modules' locations stand for it
                self._guarded(self._note, "environment variable", os.fsdecode(key))
            return usual_get(mapping, key)

        def assign(mapping: Any, key: Any, value: Any) -> None:
            assigned.add(key)
            usual_set(mapping, key, value)

        def iterate(mapping: Any) -> Iterator[Any]:
            for key in usual_iter(mapping):
                listed.add(key)
                yield key

        kind.__getitem__, kind.__setitem__, kind.__iter__ = get, assign, iterate


def _may_be_stale(source: str) -> bool:
    """Python trusts a .pyc if its source has the same size and the same time, in whole seconds."""
    if source.startswith(_LIBRARIES):
        return False
    try:
        changed, compiled = os.stat(source), os.stat(cache_from_source(source))
    except OSError:
        return False
    return compiled.st_mtime_ns <= max(changed.st_mtime_ns, changed.st_ctime_ns)


def _from_importlib(event: str) -> bool:
    """A search for modules or metadata lists whole folders, but depends on little in them."""
    if event != "os.listdir":
        return False
    caller = sys._getframe(2).f_globals.get("__name__", "")
    return caller.startswith(("importlib", "_frozen_importlib"))


def _absolute(given: Any) -> str | None:
    """None for what is no input: an open descriptor, a device or compiled Python."""
    if isinstance(given, int):
        return None
    path = os.path.abspath(os.fsdecode(given))
    device = path.startswith(_DEVICES) and not path.startswith(_SHARED_MEMORY)
    cache = sys.pycache_prefix and os.path.join(os.path.abspath(sys.pycache_prefix), "")
    compiled = "__pycache__" in path or (cache and path.startswith(cache))
    return None if device or compiled else path


def _children() -> tuple[Any, ...]:
    """Changes when a child process starts or ends."""
    running = [child.pid for child in psutil.Process().children()]
    if sys.platform == "win32":
        return (running,)
    import resource

    return running, resource.getrusage(resource.RUSAGE_CHILDREN)
