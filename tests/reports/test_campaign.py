import json
from pathlib import Path

import pytest

import cases
import reports

SOLVER = """
import os, time, semianalytic

def solve(case):
    print("chatter")
    if case.name == "random:3":
        os._exit(7)
    return semianalytic.solve(case).concentration * (1.1 if case.name == "random:4" else 1)

def hang(case):
    time.sleep(60)
"""


def test_a_killed_run_resumes_and_workers_do_not_matter(plumebench):
    whole = plumebench("campaign", "--seed", 2, "--count", 3, "--jobs", 2, "--json")
    assert whole.exit_code == 0
    journal = Path("plumebench-campaign/results.jsonl")
    first, second, _ = journal.read_text().splitlines(keepends=True)
    journal.write_text(first + second[:40])
    resumed = plumebench("campaign", "--seed", 2, "--count", 3, "--jobs", 1, "--json")
    assert json.loads(resumed.stdout) == json.loads(whole.stdout)
    assert journal.read_text().startswith(first)
    assert journal.read_text().count("\n") == 4


def test_a_crash_a_hang_and_a_wrong_answer_are_failed_rows(plumebench, monkeypatch):
    Path("their_code.py").write_text(SOLVER)
    monkeypatch.syspath_prepend(Path.cwd())
    result = plumebench("campaign", "--seed", 2, "--count", 3, "--solver", "their_code:solve", "--json")
    rows = json.loads(result.stdout)
    assert (result.exit_code, [row["passed"] for row in rows]) == (1, [True, False, False])
    assert "exit status 7" in rows[1]["reason"]
    assert cases.load("plumebench-campaign/failures/random-4.toml") == cases.random_case(4)
    assert "timed out" in reports.run_campaign(1, solver="their_code:hang", timeout=0.5).rows[0]["reason"]


def test_a_case_beyond_the_grid_says_what_stood_in():
    (row,) = reports.run_campaign(1, seed=728).rows
    assert row["passed"]
    assert {"mass balance", "boundaries and interfaces"} <= set(row["stood_in"])


def test_someone_elses_results_file_is_left_alone(tmp_path):
    (tmp_path / "results.jsonl").write_text("mine\n")
    with pytest.raises(cases.InputError, match="not a campaign's result"):
        reports.run_campaign(1, out=tmp_path)


def test_on_a_local_dask_cluster():
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster:
        remote = reports.run_campaign(1, seed=2, scheduler=cluster.scheduler_address)
    assert remote.rows == reports.run_campaign(1, seed=2).rows
