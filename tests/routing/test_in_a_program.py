"""Planning inside someone else's program: in its threads, and with solvers that fail."""

import os
import signal
import sys
import threading
import time
import traceback
import warnings
from concurrent.futures import ThreadPoolExecutor
from math import inf

import pytest

import routing
from benchmarks import threads
from routing.methods.runtime import budget as budgets
from routing.methods.runtime import helpers, solvers

from .folders import problem

# 205 km at 50 km/h and 1.5 h of service: 100 + 10 × 5.6 + 0.2 × 205 + 0.01 × (250 + 150 + 320).
OPTIMUM_EUR = 204.2
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs /proc, or a shell")


@pytest.fixture
def new_helpers(monkeypatch):
    """As in a program that has not planned yet."""
    monkeypatch.setattr(helpers, "_by_process", {})
    monkeypatch.setattr(solvers, "_known_to_load", set())
    yield
    helpers.stop_helpers()


def codes(plan):
    return [note.code for note in plan.notes]


@on_linux
def test_threads_give_the_results_of_one_and_lose_no_printed_line(capfd):
    jobs = threads.different_jobs(2)
    expected = [job() for job in jobs]
    others = threads.usage().helpers - 1
    capfd.readouterr()
    ended = threads.in_threads(jobs, expected, 16)
    os.write(1, b"still here\n")
    assert [same for same, _ in ended] == [True] * 16
    assert set(capfd.readouterr().out.splitlines()) == {"still here", *(f"job {n}" for n in range(16))}
    assert max(used.helpers for _, used in ended) - others <= helpers.MOST_HELPERS


@pytest.mark.parametrize("method", ["exact", "search", "milp"])
def test_a_plan_never_touches_the_state_of_the_process(tmp_path, monkeypatch, method):
    day = problem(tmp_path)
    routing.plan(day, method, iterations=50)
    before = (sys.stdout, dict(os.environ), list(warnings.filters))
    touched = []
    with monkeypatch.context() as patch:
        for module, name in [(os, "dup2"), (os, "chdir"), (os, "putenv"), (signal, "signal")]:
            patch.setattr(module, name, lambda *_, name=name: touched.append(name))
        plan = routing.plan(day, method, iterations=50)
    assert touched == []
    assert (sys.stdout, dict(os.environ), list(warnings.filters)) == before
    assert plan.total_eur == pytest.approx(OPTIMUM_EUR)


@on_linux
def test_threads_that_come_and_go_leave_no_process(tmp_path):
    day = problem(tmp_path)
    routing.plan(day)
    before = threads.usage().helpers
    for _ in range(3):
        with ThreadPoolExecutor(1) as pool:
            assert pool.submit(routing.plan, day, "milp").result().status == "optimal"
    assert threads.usage().helpers == before


def test_without_the_solvers_the_search_works_and_the_rest_have_their_own_status(
    tmp_path, monkeypatch, new_helpers, run
):
    monkeypatch.setattr(sys, "path", [*sys.path, tmp_path])  # a Path, which imports pass over
    monkeypatch.setenv("PMIP_CBC_LIBRARY", str(tmp_path / "absent.so"))
    monkeypatch.setenv("PMIP_HIGHS_LIBRARY", "absent.so")
    day = problem(tmp_path / "day")
    for method in ("auto", "search"):
        with pytest.warns(routing.ResultWarning, match="CBC cannot be loaded"):
            plan = routing.plan(day, method, iterations=50)
        assert (plan.method, plan.status, codes(plan).count("no_solver")) == ("search", "feasible", 1)
        assert plan.total_eur == pytest.approx(OPTIMUM_EUR)
    for method, solver in [("exact", "CBC"), ("milp", "HiGHS")]:
        result = run("routing", "plan", "day", "--table", "day/table.csv", "--method", method)
        assert (result.status, result.out) == (3, "")
        assert result.err.count(f"{solver} cannot be loaded") == 1


@on_linux
@pytest.mark.parametrize("method", ["auto", "exact", "milp"])
@pytest.mark.parametrize(
    ("script", "cause"),
    [
        (None, "cannot start"),
        ("echo no such module >&2; exit 7", r"status 7 as it started \(no such module\)"),
        (f'printf "{helpers.GREETING.decode()}"; head -c 1 >/dev/null; kill -9 $$', "killed by signal 9"),
    ],
)
def test_a_helper_that_fails_is_reported_and_the_plan_is_the_searchs(
    tmp_path, monkeypatch, new_helpers, method, script, cause
):
    interpreter = tmp_path / "python"
    if script:
        interpreter.write_text(f"#!/bin/sh\n{script}\n")
        interpreter.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(interpreter))
    if script and "kill" in script:  # so that it dies in the solve
        monkeypatch.setattr(solvers, "_known_to_load", {"CBC", "HiGHS"})
    with pytest.warns(routing.ResultWarning, match=cause):
        plan = routing.plan(problem(tmp_path), method, iterations=50, threads=1)
    assert (plan.method, plan.status, codes(plan).count("solver_failed")) == ("search", "feasible", 1)
    assert plan.total_eur == pytest.approx(OPTIMUM_EUR)


@on_linux
def test_a_helper_that_never_reads_its_request_is_given_up(tmp_path, monkeypatch, new_helpers):
    interpreter = tmp_path / "python"
    interpreter.write_text(f'#!/bin/sh\nprintf "{helpers.GREETING.decode()}"; exec sleep 600\n')
    interpreter.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(interpreter))
    assert helpers.in_helper(budgets.Budget(0.5), print, bytes(2**22)) is None  # more than a pipe holds
    monkeypatch.setattr(solvers, "START_SECONDS", 0.5)
    [fault] = solvers.loading_faults("CBC")
    assert "did not load CBC" in fault


def stdin_of_this_process(_deadline):
    return os.readlink("/proc/self/fd/0")


@on_linux
def test_a_helper_leaves_stdin_free_for_the_libraries_that_it_loads(new_helpers):
    assert helpers.in_helper(budgets.Budget(60), stdin_of_this_process) == os.devnull


def test_a_comparison_reports_a_failure_too(tmp_path, monkeypatch, new_helpers):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    best = routing.check(problem(tmp_path), [routing.Route("van", ("a", "b", "c"))])
    with pytest.warns(routing.ResultWarning, match="cannot start"):
        plans = routing.compare(best, iterations=20).plans
    assert "solver_failed" in codes(plans["shortest, at top speed"])


def test_a_plan_that_finds_every_helper_busy_says_so(tmp_path, monkeypatch):
    day = problem(tmp_path)
    monkeypatch.setattr(helpers, "MOST_HELPERS", 1)
    with helpers.borrowed(budgets.Budget(inf)):
        plan = routing.plan(day, "milp", time_limit=0.3, threads=1)
    assert (plan.method, plan.complete, "solvers_busy" in codes(plan)) == ("search", True, True)


@on_linux
def test_a_second_ctrl_c_interrupts(ctrl_c):
    budget = budgets.Budget(60)
    released = threading.Event()

    def stubborn():
        main = threading.main_thread().ident
        while "in start\n" in "".join(traceback.format_stack(sys._current_frames()[main], 4)):
            time.sleep(0.01)  # until this thread is being waited for
        signal.raise_signal(signal.SIGINT)
        while budget.left:
            time.sleep(0.01)
        signal.raise_signal(signal.SIGINT)
        released.wait(60)

    with pytest.raises(KeyboardInterrupt):
        budgets.interruptibly(budget, stubborn)
    released.set()
    assert budget.interrupted
