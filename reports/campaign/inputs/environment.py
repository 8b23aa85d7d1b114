"""Which environment variables are inputs. Only digests are kept, since a value may be a secret.

What is read from a copy of the environment cannot be seen. So a copy counts as a whole, unless an
installed library makes it on import: it then counts for the variables that the code names.
"""

import os
import sys
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

from .fingerprints import OF_ENVIRONMENT
from .recorder import LIBRARIES, Recorder


class Environment:
    """Create it before the solver is imported: inputs are the values that the process was given."""

    def __init__(self, recorder: Recorder) -> None:
        self.recorder = recorder
        self.given = dict(os.environ)
        self.package = ""  # the solver's, which is no library even if it is installed
        self.copiers: set[str] = set()  # the files whose code made a copy
        self.earlier_files: set[str] = set()

    def follow(self, solver: str, guarded: Callable[..., Any]) -> None:
        self.package = solver.partition(":")[0].partition(".")[0]
        self.earlier_files = set(self.recorder.inputs["file"])
        kind: Any = type(os.environ)
        usual_get, usual_set, usual_iter = kind.__getitem__, kind.__setitem__, kind.__iter__
        listed: dict[Any, Any] = {}
        assigned = set()

        def get(mapping: Any, key: Any) -> Any:
            # A copy asks with the very object that it was handed; a read by name has its own.
            copying = listed.pop(key, None) is key
            # The modules' locations stand for PYTHONPATH.
            if not copying and key not in assigned and key != "PYTHONPATH":
                guarded(self._note, "environment variable", os.fsdecode(key))
            return usual_get(mapping, key)

        def assign(mapping: Any, key: Any, value: Any) -> None:
            assigned.add(key)
            usual_set(mapping, key, value)

        def iterate(mapping: Any) -> Iterator[Any]:
            guarded(self._copied, sys._getframe(1))
            for key in usual_iter(mapping):
                listed[key] = key
                yield key

        kind.__getitem__, kind.__setitem__, kind.__iter__ = get, assign, iterate

    def finish(self) -> None:
        if not self.copiers:
            return
        later = self.recorder.inputs["file"].keys() - self.earlier_files
        own = {path for path in later if path.endswith(".py") and not path.startswith(LIBRARIES)}
        for path in sorted(own | self.copiers):
            if os.path.isfile(path):
                self._note("part of the environment named in", path)

    def _note(self, kind: str, name: str) -> None:
        if name not in self.recorder.inputs[kind]:
            self.recorder.inputs[kind][name] = OF_ENVIRONMENT[kind](name, self.given)

    def _copied(self, frame: FrameType | None) -> None:
        while frame:
            path = frame.f_code.co_filename
            self.copiers.add(path)
            package = str(frame.f_globals.get("__name__")).partition(".")[0]
            if package == self.package or not path.startswith((*LIBRARIES, "<frozen ")):
                break
            if frame.f_code.co_name == "<module>":
                return
            frame = frame.f_back
        self._note("environment", "that the solver copied or listed")
