import multiprocessing
import os
import shutil
import socket
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

from cqtol import Study
from cqtol.analysis.errors import InputError
from cqtol.analysis.formula import Formula
from cqtol.analysis.table import Cause
from cqtol.evaluation.arithmetic import Arithmetic
from cqtol.evaluation.formula_model import FormulaModel
from cqtol.execution import dispatch, remote, shipping
from cqtol.execution.parcel import Parcel
from cqtol.execution.runner import Execution, Runner
from cqtol.sandbox.reads import Reads

TREACHEROUS = """
    import os, time
    def build(a):
        if a == 3: time.sleep(600)
        if a == 5: os._exit(1)
        return a * a
"""


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
    ) as local:
        yield local


def survives(result):
    causes = {row: fault.cause for row, fault in result.faults.items()}
    return result.y[::2] == [4, 16, 36] and causes == {1: Cause.TIMEOUT, 3: Cause.CRASH}


def test_threads_run_in_parallel_and_leave_no_process(write, evaluate, alive):
    model = write(
        "job/model.py",
        """
        import os, time
        def build(a):
            open(f"../{a:g}", "w").close()
            while a > 1 and not os.path.exists(f"../{5 - a:g}"):  # each waits for the other
                time.sleep(0.01)
            return os.getpid()
        """,
    )
    with ThreadPoolExecutor(2) as threads:
        result = evaluate(model, [2, 3], executor=threads, timeout=60)
        assert threads.submit(int).result() == 0
    assert len(set(result.y)) == 2 and not any(alive(int(pid)) for pid in result.y)


def test_a_hang_or_a_crash_does_not_break_a_process_pool(write, evaluate):
    model = write("model.py", TREACHEROUS)
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as processes:
        assert survives(evaluate(model, range(2, 7), executor=processes, timeout=1))
        again = evaluate(model, [2, 4, 5, 6], executor=processes)
    assert again.cached == 3 and list(again.faults) == [2]


def test_formulas_go_to_an_executor_that_is_given(evaluate, evaluator):
    class Counting(ThreadPoolExecutor):
        tasks = 0

        def submit(self, *arguments):
            self.tasks += 1
            return super().submit(*arguments)

    formula = evaluator(FormulaModel(), Arithmetic(Formula("2 * a", ["a"])))
    with Counting(1) as threads:
        assert evaluate(formula, range(10_000), executor=threads).y == list(range(0, 20_000, 2))
    assert threads.tasks > 1


def test_other_versions_on_the_workers_are_reported_and_not_kept(write, evaluate, monkeypatch):
    model = write("model.py", "def build(a): return a")
    monkeypatch.setattr(dispatch, "portable", lambda libraries: frozenset({"numpy-0.1"}))
    with ThreadPoolExecutor(1) as threads:
        assert f"numpy-{np.__version__}" in evaluate(model, executor=threads).notes[0].text
    assert evaluate(model).cached == 0


def test_an_executor_that_is_shut_down_or_doubled_is_refused(write, evaluate):
    threads = ThreadPoolExecutor(1)
    threads.shutdown()
    with pytest.raises(InputError, match="takes no work"):
        evaluate(write("model.py", "def build(a): return a"), executor=threads)
    with pytest.raises(InputError, match="executor and scheduler"):
        Execution(executor=threads, scheduler="tcp://127.0.0.1:1")


def test_a_cluster_does_not_rely_on_the_original_folder(write, evaluator, cluster, tmp_path):
    write("shop/lib/far.py", "GAIN = 100")
    write("shop/job/lazy.py", "GAIN = 10")
    write("shop/job/data/gain.txt", "1")
    model = write(
        "shop/job/model.py",
        """
        import sys
        from pathlib import Path
        sys.path.append(str(Path(__file__).parent.parent / "lib"))
        import far
        def build(a):
            if a == 1:
                return 0
            import lazy
            return a * (far.GAIN + lazy.GAIN + int(open("data/gain.txt").read()))
        """,
    )
    execution = Execution(scheduler=cluster.scheduler_address)
    with pytest.MonkeyPatch.context() as patch, Runner(evaluator(model), execution, 3) as run:

        def pack_and_delete(*arguments):
            copies = shipping.pack(*arguments)
            shutil.rmtree(tmp_path / "shop")
            return copies

        patch.setattr(dispatch, "pack", pack_and_delete)
        run.prepare()
        assert run(np.array([[2.0], [3.0]])).values[:, 0].tolist() == [222, 333]
    assert not model.exists()


def test_a_cluster_puts_sizes_in_where_a_package_sets_them(write, cluster):
    write("rig/__init__.py", "")
    write("rig/sizes.json", '{"hub": {"depth": 4}}')
    write(
        "rig/stock.py", "import json\nS = json.load(open('sizes.json'))\nt = 3 * S['hub']['depth']"
    )
    model = write("rig/model.py", "from .stock import t\ndef f(d): return d\ny = t + 5 * f(1)")
    study = Study(model, {"S.hub.depth": "±0.1", "f.d": "±0.1"}, {"y": {"value": "y"}})
    found = study.analyze(scheduler=cluster.scheduler_address)["y"].sensitivities
    assert found == pytest.approx({"S.hub.depth": 3, "f.d": 5})


def test_a_hang_or_a_crash_on_a_cluster_costs_one_evaluation(write, evaluate, cluster):
    model = write("model.py", TREACHEROUS)
    result = evaluate(
        model, range(2, 7), scheduler=cluster.scheduler_address, timeout=1, isolate=True
    )
    assert survives(result) and not result.notes
    assert evaluate(model, [2, 4, 6]).cached == 3


def test_a_file_that_was_not_shipped_is_reported(write, evaluate, cluster):
    hidden = write(".shim", "")
    model = write(
        "model.py", "import os\ndef build(a): return float(a > 1 and os.path.exists('.shim'))"
    )
    (note,) = evaluate(model, [2], scheduler=cluster.scheduler_address).notes
    assert note.distrust and f"{hidden} is not the same on a worker" in note.text
    assert evaluate(model, [2]).y == [1]


def test_the_executor_of_a_dask_client_serves_too(evaluate, cluster):
    from distributed import Client

    with Client(cluster, set_as_default=False) as client:
        result = evaluate(lambda a: os.getpid() + a / 10, [2], executor=client.get_executor())
    assert int(result.y[0]) != os.getpid() and result.y[0] % 1 == pytest.approx(0.2)


def test_an_address_that_does_not_answer_is_an_input_error(evaluate, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(remote, "CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        for given in (address, "nonsense://127.0.0.1"):
            with pytest.raises(InputError, match="no dask scheduler answers"):
                evaluate(lambda a: a, scheduler=given)


def test_without_dask_the_extra_is_named(evaluate, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"cqtol\[dask\]"):
        evaluate(lambda a: a, scheduler="tcp://127.0.0.1:1")


def test_only_needed_files_are_shipped_beyond_the_bound(write, monkeypatch, tmp_path):
    monkeypatch.setattr(shipping, "NEIGHBOUR_BYTES", 10)
    small, needed = write("small.txt", "1"), write("needed.step", "x" * 99)
    for name in (".git/config", "env/pyvenv.cfg", "__pycache__/a.pyc"):
        write(name, "1")
    write("large.step", "x" * 99)
    reads = Reads()
    with reads.recording():
        needed.read_text()
    assert set(shipping.pack([tmp_path], reads)) == {str(small), str(needed)}


def test_only_the_variables_that_were_read_by_name_are_shipped(write, evaluator, monkeypatch):
    monkeypatch.setenv("SHIM", "1")
    for reading, shipped in (("os.environ", {"SHIM": "1"}), ("dict(os.environ)", {})):
        model = evaluator(
            write("model.py", f"import os\ndef build(a): return int({reading}['SHIM'])")
        )
        reads = Reads()
        with reads.recording():
            model.prepare()
        assert Parcel.of(model, reads).variables == shipped


def test_windows_paths_are_mirrored_and_found_again(tmp_path):
    mirror = shipping.Mirror(tmp_path)
    place = mirror.place(r"C:\model.py")
    assert place.is_relative_to(tmp_path) and place.name == "model.py"
    assert mirror.at_home(f"no file {place}") == r"no file C:\model.py"
