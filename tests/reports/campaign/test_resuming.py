"""Which stored rows are reused, given what the workers say of their inputs."""

from types import SimpleNamespace

import pytest

from cases import InputError
from reports.campaign.journal import Journal
from reports.campaign.processes.isolation import unfinished
from reports.campaign.resuming import reusable_rows

OLD, NEW = {"file": {"solver.py": "old"}}, {"file": {"solver.py": "new"}}


def worker(holding):
    def answer(job):
        changes = {
            name: None if inputs == holding else "it changed"
            for name, inputs in job["earlier"].items()
        }
        return {"changes": changes, "fault": None}

    return answer


@pytest.fixture
def resume(tmp_path):
    journal = Journal(tmp_path, "these")
    with journal.opened():
        Journal(tmp_path, "others").add({"seed": 0}, NEW)
        journal.add({"seed": 1, "error": 1}, NEW)
        for seed in (1, 2, 3):
            journal.add({"seed": seed, "error": 2}, OLD)
        journal.add({"seed": 4, "finished": False}, NEW)
        journal.add({"seed": 5}, None)
        journal.add({"seed": 9}, NEW)

    def resume(seeds, *workers, solver=None):
        pool = SimpleNamespace(on_every_machine=lambda job: [answer(job) for answer in workers])
        with journal.opened() as entries:
            return reusable_rows(entries, journal, seeds, pool, {"solver": solver, "timeout": 1.0})

    return resume


def test_only_finished_rows_with_the_same_settings_and_inputs_are_reused(resume):
    rows, remark = resume(range(6), worker(NEW))
    assert rows == {1: {"seed": 1, "error": 1}}
    assert remark.startswith("2 cases run again: it changed. 1 case runs again: the settings")


@pytest.mark.parametrize("versions", [(OLD, NEW), (NEW, OLD)])
def test_every_worker_must_have_the_same_inputs(resume, versions):
    assert resume(range(1, 4), *map(worker, versions)) == ({}, "3 cases run again: it changed.")


def test_a_worker_that_does_not_answer_vouches_for_nothing(resume):
    workers = worker(OLD), lambda job: unfinished("crashed")
    assert resume(range(1, 4), *workers) == (
        {},
        "3 cases run again: the inputs could not be read (crashed).",
    )
    with pytest.raises(InputError, match="'mine:solve' cannot be loaded: crashed"):
        resume(range(1, 4), *workers, solver="mine:solve")


@pytest.mark.parametrize(
    ("seed", "said"), [(4, "a crash or a time-out"), (5, "the record of inputs is missing")]
)
def test_the_remark_names_the_reason(resume, seed, said):
    rows, remark = resume(range(seed, seed + 1), worker(NEW))
    assert (rows, said in remark) == ({}, True)


def test_the_solver_is_loaded_even_with_nothing_to_resume(resume):
    with pytest.raises(InputError, match="is not a function"):
        resume(
            range(20, 21),
            lambda job: {"changes": {}, "fault": "is not a function"},
            solver="math:pi",
        )
