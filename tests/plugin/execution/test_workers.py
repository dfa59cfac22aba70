import os
import sys
import threading
import time

import numpy as np
import pytest

from cqtol.analysis.errors import InputError, ModelError
from cqtol.analysis.table import Cause
from cqtol.evaluation.scene import Effort, Model, Scene
from cqtol.execution import dispatch, jobs, machine
from cqtol.execution.runner import Execution, Runner

TREACHEROUS = """
    import ctypes, faulthandler, os, signal

    def build(a):
        if a == 3:
            ctypes.PyDLL(None).sleep(600)  # holds the GIL, as the kernel does
        if a == 5:
            faulthandler.disable()
            ctypes.string_at(0)
        if a == 7:
            os.kill(os.getpid(), signal.SIGKILL)
        if a == 9:
            raise ValueError("no fillet")
        return a * a
"""


class Chunked(Model):
    """Its value tells the size of the chunk that a point came in."""

    label = "chunked"
    effort = Effort.PARTS

    def check_dimension(self, name):
        pass

    def build(self, points, size):
        if 40 in points["a"]:
            os._exit(4)
        scene = Scene(points, size)
        scene.value = lambda name: points["a"] + size / 100
        return scene


def test_values_and_faults_are_the_same_for_any_number_of_workers(write, evaluate):
    model = write("model.py", "import math\ndef build(a): return math.sqrt(a)")
    points = np.linspace(-1, 9, 41)
    alone = evaluate(model, points, workers=1, cache=False)
    shared = evaluate(model, points, workers=3, cache=False)
    np.testing.assert_array_equal(alone.y[4:], np.sqrt(points[4:]))
    np.testing.assert_array_equal(shared.y, alone.y)
    assert shared.faults == alone.faults and list(alone.faults) == [0, 1, 2, 3]


def test_workers_rebuild_each_point_once_and_never_the_nominal(write, evaluate, alive):
    model = write(
        "job/model.py",
        """
        import os
        def build(a):
            with open("../log", "a") as log:
                log.write(f"{a}\\n")
            return os.getpid()
        """,
    )
    counts = []
    result = evaluate(model, range(2, 12), workers=2, progress=counts.append)
    assert sorted(map(float, model.parent.with_name("log").read_text().split())) == list(
        range(1, 12)
    )
    assert sum(counts) == 10
    assert os.getpid() not in result.y
    assert not any(alive(int(pid)) for pid in result.y)


@pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
def test_a_hang_a_crash_or_a_killed_worker_costs_one_evaluation(write, evaluate):
    model = write("model.py", TREACHEROUS)
    result = evaluate(model, range(2, 11), workers=2, timeout=1.5)
    assert result.y[::2] == [4, 16, 36, 64, 100]
    causes = {row: fault.cause for row, fault in result.faults.items()}
    assert causes == {1: Cause.TIMEOUT, 3: Cause.CRASH, 5: Cause.CRASH, 7: Cause.ERROR}
    assert "1.5 s" in result.faults[1].message
    assert "SIGSEGV" in result.faults[3].message and "SIGKILL" in result.faults[5].message


def test_isolation_has_a_time_limit_of_its_own(write, evaluate, monkeypatch):
    monkeypatch.setattr(jobs, "_SHORTEST_DEFAULT_LIMIT", 1.0)
    monkeypatch.setattr(jobs, "_DEFAULT_LIMIT_IN_REBUILDS", 1)
    model = write("model.py", "import time\ndef build(a):\n time.sleep(600 * (a == 3))\n return a")
    result = evaluate(model, [2, 3], isolate=True)
    assert result.y[0] == 2 and result.faults[1].cause is Cause.TIMEOUT


def test_the_default_limit_grows_with_the_nominal_rebuild():
    job = jobs.Job(np.arange(1), np.zeros((1, 1)))
    assert jobs.Pace(guarded=True, nominal=120).allowed(job) > 1200
    assert jobs.Pace(nominal=120).allowed(job) == np.inf


@pytest.mark.skipif(sys.platform == "win32", reason="has no alarm signal")
def test_a_hang_at_the_nominal_is_an_error_that_names_the_line(write, evaluate):
    model = write("model.py", "import time\ndef build(a):\n    time.sleep(600)")
    with pytest.raises(ModelError, match=r"nominal dimensions: model.py:3: .* stopped after 0.2 s"):
        evaluate(model, timeout=0.2)


@pytest.mark.parametrize(
    ("body", "kind", "said"),
    [
        ("os._exit(9)", ModelError, r"nominal dimensions: the rebuild crashed .*exit code 9"),
        ("1 / 0", ModelError, r"nominal dimensions: model.py:2: ZeroDivisionError"),
        ("{'z': a}", InputError, "gives no value 'y'"),
    ],
)
def test_under_isolation_a_failure_at_the_nominal_is_an_error(write, evaluate, body, kind, said):
    with pytest.raises(kind, match=said):
        evaluate(write("model.py", f"import os\ndef build(a): return {body}"), isolate=True)


def test_under_isolation_one_worker_prepares_for_all(write, evaluator):
    text = "import os\ndef build(a):\n print(a, file=open('../log', 'a'))\n return os.getpid()"
    model = write("job/model.py", text)
    prepared = evaluator(model)
    with Runner(prepared, Execution(workers=2, isolate=True), 3) as run:
        assert run.prepare().values[0, 0] != os.getpid()
        assert not run(np.array([[2.0], [3.0]])).faults
    assert sorted(model.parent.with_name("log").read_text().split()) == ["1.0", "2.0", "3.0"]
    assert prepared(np.array([[4.0]])).values.tolist() == [[os.getpid()]]


def test_a_model_that_crashes_everywhere_is_given_up(write, evaluate, monkeypatch):
    monkeypatch.setattr("cqtol.execution.runner._LOSSES_BEFORE_GIVING_UP", 2)
    model = write("model.py", "import os\ndef build(a): return a if a == 1 else os._exit(7)")
    with pytest.raises(ModelError, match=r"none of the first 2 .* a = \d+.*exit code 7"):
        evaluate(model, range(2, 5000), workers=2)


@pytest.mark.parametrize(
    ("ending", "said"), [("os._exit(5)", "exit code 5"), ("1 / 0", "model.py:2: ZeroDivision")]
)
def test_a_worker_that_cannot_load_the_model_is_an_error(write, evaluate, ending, said):
    text = f"import os\nif os.getpid() != {os.getpid()}: {ending}\ndef build(a): return a"
    with pytest.raises(ModelError, match=said):
        evaluate(write("model.py", text), isolate=True)


def test_a_missing_interpreter_is_an_error(write, evaluate, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    with pytest.raises(ModelError, match="could not start"):
        evaluate(write("model.py", "def build(a): return a"), workers=2)


def test_what_a_worker_prints_goes_to_standard_error(write, evaluate, capfd, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(write("site/sitecustomize.py", "print(end='hi')").parent))
    model = write(
        "model.py",
        """
        import os, sys
        def build(a):
            if a != 1:
                print("from Python")
                os.write(1, b"from C\\n")
                assert not sys.stdin.read()
            return a
        """,
    )
    assert evaluate(model, isolate=True).y == [2, 3]
    out, err = capfd.readouterr()
    assert not out and err.count("from Python") == err.count("from C") == 2


def test_an_unpicklable_model_runs_here_unless_workers_were_asked_for(evaluate):
    lock = threading.Lock()

    def build(a):
        with lock:
            return os.getpid()

    assert evaluate(build, isolate=True).y == [os.getpid()] * 2
    with pytest.raises(InputError, match=r"build cannot be sent to another process .*lock"):
        evaluate(build, workers=2)


def test_workers_run_an_imported_function_as_it_is_in_memory(write, evaluate, monkeypatch):
    path = write(
        "live_gearbox.py",
        """
        import functools
        GAIN = 2
        @functools.cache
        def scaled(a): return GAIN * a
        def build(a): return scaled(a)
        """,
    )
    monkeypatch.syspath_prepend(path.parent)
    module = __import__("live_gearbox")
    monkeypatch.setitem(sys.modules, "live_gearbox", sys.modules.pop("live_gearbox"))
    module.GAIN = 10
    assert evaluate(module.build, isolate=True).y == [20, 30]


def test_an_edit_during_a_run_does_not_reach_the_workers(write, evaluator):
    write("helper.py", "GAIN = 2")
    model = write("model.py", "import helper\ndef build(a): return helper.GAIN * a")
    with Runner(evaluator(model), Execution(workers=2), 2) as run:
        run.prepare()
        write("helper.py", "GAIN = 3")
        assert run(np.array([[5.0]])).values[0, 0] == 10


def test_chunks_do_not_depend_on_the_workers_and_a_crash_in_one_costs_one_point(
    evaluate, evaluator
):
    points = np.arange(2, 42)
    shared = evaluate(evaluator(Chunked()), points, workers=2)
    assert shared.y[:32] == evaluate(evaluator(Chunked()), points[:32]).y
    assert shared.y[:32] == pytest.approx(points[:32] + 0.16)
    assert list(shared.faults) == [38] and shared.y[39] == pytest.approx(41.01)


def test_a_quick_job_starts_no_process(write, evaluate, evaluator, monkeypatch):
    monkeypatch.setattr("cqtol.execution.pool.take_process", lambda preload: pytest.fail("started"))
    assert evaluate(write("model.py", "def build(a): return a"), range(300)).y == list(range(300))
    vectorised = Chunked()
    vectorised.effort = Effort.FREE
    assert evaluate(evaluator(vectorised), workers=2, isolate=True).y == [2.02, 3.02]


def test_a_long_job_begins_here_and_moves_to_workers(evaluator, monkeypatch):
    monkeypatch.setattr(machine, "capacity", lambda: 2)
    monkeypatch.setattr(dispatch, "_SECONDS_TO_JUDGE_BY", 0.01)

    def build(a):
        time.sleep(0.02)
        return os.getpid()

    with Runner(evaluator(build), Execution(), 100_000) as run:
        run.prepare()
        pids = [run(np.array([[2.0]])).values[0, 0]]
        while pids[-1] == os.getpid() and len(pids) < 3000:
            pids.append(run(np.array([[2.0]])).values[0, 0])
    assert pids[:2] == [os.getpid()] * 2 and pids[-1] != os.getpid()


def test_workers_must_repay_their_start():
    assert machine.workers_that_pay(10, 0.2, cadquery=True) == 1
    assert machine.workers_that_pay(10, 0.2, cadquery=False) > 1
    assert machine.workers_that_pay(60, 0.2, cadquery=True) > 1
    assert machine.workers_that_pay(60, 1e-5, cadquery=False) == 1


@pytest.mark.parametrize(
    "options",
    [
        *({"workers": value} for value in (0, -1, 1.5, True, "2", 10**6)),
        *({"timeout": value} for value in (0, -1, float("nan"), float("inf"), "5")),
        *({"scheduler": value} for value in ("", 8786)),
        *({"cache": value} for value in ("", 3)),
        {"executor": "threads"},
        {"progress": True},
        {"workers": 2, "scheduler": "tcp://127.0.0.1:1"},
    ],
    ids=str,
)
def test_a_bad_option_is_refused_by_name(options):
    with pytest.raises(InputError, match=next(iter(options))):
        Execution(**options)
