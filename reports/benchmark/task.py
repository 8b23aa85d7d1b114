"""What a worker does with a job: runs the program on each grid, and grades what it wrote."""

import os
import shlex
import sys
import warnings
from importlib.metadata import distribution
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from cases import Case, InputError, InputWarning, loads

from ..campaign.inputs.recorder import Recorder
from ..campaign.processes.isolation import Job
from ..processes import Ending, run_program
from ..records import Row
from ..verdicts import FAIL, NOT_TESTED
from .command_advice import advice_on
from .jobs import HERE, files_in, packed, unpacked
from .measuring import Grid, read_grid
from .rule import judged, observed_order

CANNOT_EXPRESS = 77  # the exit status of a skipped test in Automake and Meson
MESSAGES, COMMAND = "messages.txt", "command.txt"


def run_job(job: Job, recorder: Recorder) -> Row:
    """The row, with a row for each grid under "grids", and each grid's files under "files"."""
    _note_inputs(job, recorder)
    case = loads(job["case_text"], name=job["case"])
    grids: list[Grid] = []
    row: Row = {"grids": [], "files": {}}
    if job["distribution"]:
        row["version"] = distribution(job["distribution"]).version
    with warnings.catch_warnings(record=True) as held:
        warnings.simplefilter("ignore")
        if not job["distribution"]:  # an adapter knows how its code's files are read
            warnings.simplefilter("always", InputWarning)
        for run in job["runs"]:
            ending, found, files = _run_grid(job, case, run)
            row["files"][run["cells"]] = packed(files)
            row["grids"].append(_grid_row(run["cells"], ending, found, grids, job["norm"]))
            if isinstance(found, str):
                row |= _without_result(job, run, ending, found)
                break
            grids.append(found)
        else:
            row |= judged(case, grids, job["order"], job["norm"])
    row["seconds"] = sum(grid["seconds"] for grid in row["grids"])
    return row | {"warnings": list(dict.fromkeys(str(one.message) for one in held))}


def _note_inputs(job: Job, recorder: Recorder) -> None:
    """Before the runs, so that a change during them shows."""
    for run in job["runs"]:
        recorder.note("program", _on_this_machine(job, run["command"][0]))
    for path in job["sources"]:
        recorder.note("content of", path)
    if not job["distribution"]:
        recorder.note("environment", "of the command")
        return
    for file in distribution(job["distribution"]).files or ():
        if file.name == "RECORD":  # its path has the version, and its text every file's checksum
            recorder.note("file", str(file.locate()))


def _run_grid(
    job: Job, case: Case, run: dict[str, Any]
) -> tuple[Ending, Grid | str, dict[str, bytes]]:
    """How the program ended; the grid, or why there is none; and the files to keep."""
    scratch = job["scratch"] if os.path.isdir(job["scratch"]) else None
    with TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True) as name:
        folder = Path(name)
        for file, content in unpacked(run["files"]).items():
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            (folder / file).write_bytes(content)
        words = [_on_this_machine(job, word).replace(HERE, name) for word in run["command"]]
        ending = run_program(words, folder, job["limit"], _environment(job))
        found: Grid | str = ending.fault
        if not ending.fault:
            try:
                found = read_grid(case, run["cells"], folder, run["outputs"], run["reading"])
            except InputError as error:
                found = f"no output could be read: {error}"
        if not job["keep"]:
            return ending, found, {}
        files = files_in(folder)
        files[MESSAGES] = ending.messages + files.get(MESSAGES, b"")
        return ending, found, {COMMAND: _to_rerun(job, run)} | files


def _on_this_machine(job: Job, word: str) -> str:
    """A worker of a cluster may have its Python, and so the codes, in another place."""
    if job["distribution"] and word.startswith(job["prefix"]):
        return os.path.join(sys.prefix, word.removeprefix(job["prefix"]))
    return word


def _environment(job: Job) -> dict[str, str]:
    """With the user's PYTHONPATH. The worker's own would break another version of Python."""
    others = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return others | ({"PYTHONPATH": job["python_path"]} if job["python_path"] else {})


def _to_rerun(job: Job, run: dict[str, Any]) -> bytes:
    """The command, for use in the folder that is kept."""
    program, *arguments = (word.replace(HERE, os.curdir) for word in run["command"])
    if job["distribution"] and os.path.isabs(program):
        program = Path(program).stem
    return os.fsencode(shlex.join([program, *arguments]) + "\n")


def _grid_row(cells: int, ending: Ending, found: Grid | str, coarser: list[Grid], norm: str) -> Row:
    row = {"cells": cells, "error": None, "rms_error": None, "order": None}
    if isinstance(found, str):
        return row | {"seconds": ending.seconds, "reason": found}
    return row | {
        "error": found.error(),
        "rms_error": found.error("rms"),
        "order": observed_order(coarser[-1], found, norm) if coarser else None,
        "seconds": ending.seconds,
        "reason": "",
    }


def _without_result(job: Job, run: dict[str, Any], ending: Ending, fault: str) -> Row:
    if ending.status == CANNOT_EXPRESS and not job["distribution"]:
        reason = ending.last_words or "the program says that it cannot express this case"
        return {"verdict": NOT_TESTED, "reason": reason, "expressible": False}
    said = f"Its last messages: {ending.last_words}" if ending.last_words else "It printed nothing"
    advice = "" if job["distribution"] else advice_on(run["command"], run["outputs"][0])
    sentences = filter(None, [f"on {run['cells']:,} cells, {fault}", said, advice])
    return {"verdict": FAIL, "reason": ". ".join(sentences), "finished": False}
