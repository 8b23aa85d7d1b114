"""Tells a Recorder of all that this process touches. It changes the process for good.

Python's audit events show files, programs and connections. Imports, `os.stat` and `os.environ`
are wrapped, since their events are missing or say too little.
"""

import os
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import wraps
from importlib.machinery import SourceFileLoader
from importlib.util import cache_from_source
from types import FrameType
from typing import Any

import psutil

from .environment import Environment
from .fingerprints import Inputs
from .recorder import LIBRARIES, Recorder

_PATH_MODULES = ("os", "genericpath", "posixpath", "ntpath", "pathlib", "shutil")
_ASK_IN_PASSING = ("resolve", "realpath", "makedirs", "mkdir", "copy", "copy2", "copyfile", "move")


class Trace:
    def __init__(self) -> None:
        self.recorder = Recorder()
        self.environment = Environment(self.recorder)
        self.children_before: tuple[Any, ...] | None = None
        self.state = threading.local()

    def follow_imports(self) -> None:
        usual = SourceFileLoader.get_code

        def get_code(loader: SourceFileLoader, name: str) -> Any:
            self._guarded(self.recorder.note, "file", os.path.abspath(loader.path))
            if self._guarded(_may_be_stale, loader.path):
                return loader.source_to_code(loader.get_data(loader.path), loader.path)
            return usual(loader, name)

        SourceFileLoader.get_code = get_code  # type: ignore[method-assign, assignment]
        sys.meta_path.insert(0, self)

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: Any = None) -> None:
        """Sees every import, also one that fails. A file that appears later may be found first."""
        self._guarded(self.recorder.searched, name, path)

    def follow_data(self, solver: str = "") -> None:
        self.children_before = _children()
        recorder = self.recorder
        events: dict[str, Callable[..., None]] = {
            "open": recorder.opened,
            "os.mkdir": recorder.making_folder,
            "os.rename": recorder.renaming,
            "os.listdir": recorder.listed,
            "os.scandir": recorder.listed,
            "os.remove": recorder.removing,
            "shutil.rmtree": recorder.removing,
            "sqlite3.connect": recorder.database,
            "ctypes.dlopen": recorder.loaded,
            "socket.connect": lambda *_: recorder.unseen("the solver opened a network connection"),
            "subprocess.Popen": lambda program, words, *_: recorder.started(program, words),
            "os.posix_spawn": lambda program, words, *_: recorder.started(program, words),
            "os.spawn": lambda _, program, words, *__: recorder.started(program, words),
            "os.system": lambda _: recorder.started(),
            "os.fork": recorder.started,
        }

        def hook(event: str, arguments: tuple[Any, ...]) -> None:
            if event in events and not _from_importlib(event):
                self._guarded(events[event], *arguments)

        sys.addaudithook(hook)
        for name in ("stat", "lstat", "access"):
            self._follow_question(name)
        self.environment.follow(solver, self._guarded)

    def declare(self, paths: Sequence[str]) -> None:
        self.recorder.declared = bool(paths)
        for path in paths:
            self._guarded(self.recorder.note, "content of", path)

    def finish(self) -> Inputs:
        """Adds the code that was loaded before the trace began, or that it could not see."""
        self.state.busy = True
        recorder = self.recorder
        recorder.note_kept_files()
        self.environment.finish()
        if self.children_before not in (None, _children()):  # not every way to start one is audited
            recorder.started()
        for name, module in list(sys.modules.items()):
            if "." not in name and name != "__main__":
                recorder.searched(name, None)
            with suppress(AttributeError, TypeError):  # any object may stand for a module
                recorder.in_memory(object.__getattribute__(module, "__dict__").get("__file__"))
        for name in ("sitecustomize", "usercustomize"):
            recorder.searched(name, None)
        with suppress(AttributeError, psutil.Error):  # shared libraries; macOS does not list them
            for mapping in psutil.Process().memory_maps():
                recorder.in_memory(mapping.path)
        recorder.note("version of", "Python")
        return {kind: dict(names) for kind, names in recorder.inputs.items() if names}

    def _guarded(self, action: Callable[..., Any], *arguments: Any) -> Any:
        """Taking a fingerprint is not recorded, and a failure in it never reaches the solver."""
        if getattr(self.state, "busy", False):
            return None
        self.state.busy = True
        try:
            return action(*arguments)
        except Exception as error:
            self.recorder.forbid_reuse(f"an input could not be recorded ({type(error).__name__})")
            return None
        finally:
            self.state.busy = False

    def _follow_question(self, name: str) -> None:
        """`os.path.exists` and its like ask one of these functions of `os`."""
        usual = getattr(os, name)

        @wraps(usual)
        def ask(path: Any, *arguments: Any, **options: Any) -> Any:
            if options.get("dir_fd") is None:
                if not _in_passing(sys._getframe(1)):
                    self._guarded(self.recorder.asked_for, path)
                elif name != "stat":  # every folder of every path that is resolved
                    return usual(path, *arguments, **options)
                self._guarded(self.recorder.used, "presence of", path)
            return usual(path, *arguments, **options)

        supports = os.supports_dir_fd, os.supports_fd, os.supports_follow_symlinks
        for able in (*supports, os.supports_effective_ids):
            if usual in able:
                able.add(ask)
        setattr(os, name, ask)


def _in_passing(frame: FrameType | None) -> bool:
    """Whether the standard library asks about a path for its own ends, and not for the solver."""
    while frame and str(frame.f_globals.get("__name__")).partition(".")[0] in _PATH_MODULES:
        if frame.f_code.co_name in _ASK_IN_PASSING:
            return True
        frame = frame.f_back
    return False


def _may_be_stale(source: str) -> bool:
    """Python trusts a .pyc if its source has the same size and the same time, in whole seconds."""
    if source.startswith(LIBRARIES):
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


def _children() -> tuple[Any, ...]:
    """Changes when a child process starts or ends."""
    running = [child.pid for child in psutil.Process().children()]
    if sys.platform == "win32":
        return (running,)
    import resource

    return running, resource.getrusage(resource.RUSAGE_CHILDREN)
