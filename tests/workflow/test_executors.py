"""Real worker processes, local and on Dask, some of them killed in the middle of a recording."""

import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

import neotuning as nt
from neotuning.workflow import executors, tasks
from tests.workflow.support import (
    DEFINITION,
    PATIENCE,
    contents,
    wait_for,
    waiting_process,
    write_recording,
)


@pytest.fixture
def recipe(signals, no_figures, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate("abc"):
        write_recording(f"study/{name}.csv", seed)
    probe = nt.get_analysis("probe")(sizes=[2], step="250ms", estimator="direct", signals=str(signals))
    return nt.Recipe(sources="study", definition=DEFINITION, analyses=[probe, probe.replace(seed=1)])


def with_a_worker_killed(signals, run):
    """Kill a worker once it has written part of a recording's files."""
    (signals / "writing").touch()
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(run)
        try:
            worker = psutil.Process(
                waiting_process(
                    signals, lambda: not running.done() or pytest.fail(str(running.result()["problem"][0]))
                )
            )
            assert psutil.Process() in worker.parents()
            worker.kill()
        finally:
            (signals / "writing").unlink()
        return running.result(PATIENCE)


def test_results_are_identical_on_every_executor_even_if_a_worker_is_killed(recipe, signals):
    distributed = pytest.importorskip("distributed")
    table = with_a_worker_killed(signals, lambda: nt.run_batch(recipe, "local", workers=2, jobs=2))
    assert table["status"].tolist() == ["done"] * 6
    for file in signals.iterdir():
        file.unlink()

    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory="dask",
        memory_limit=0,
        death_timeout=PATIENCE,
    ) as cluster:
        address = cluster.scheduler_address
        with_a_worker_killed(signals, lambda: nt.run_batch(recipe, "cluster", scheduler=address))
        with distributed.Client(cluster, set_as_default=False, timeout=PATIENCE) as client:
            nt.run_batch(recipe, "pool", scheduler=client, pooled=True)
            assert client.status == "running"
    on_cluster, local = contents("cluster", hidden=False), contents("local", hidden=False)
    assert on_cluster.keys() == local.keys()
    for name in local:
        # HDF5 now and then puts the same content at other places in the file.
        if name.endswith(".nc"):
            assert nt.load_result(f"cluster/{name}").data.identical(nt.load_result(f"local/{name}").data)
        else:
            assert on_cluster[name] == local[name]

    for name, result in recipe.with_paths("study/b.csv").run(jobs=1).items():
        assert nt.load_result(f"local/recordings/b/{name}.nc").data.identical(result.data)
    for name, result in recipe.with_paths(*(f"study/{name}.csv" for name in "abc")).run().items():
        assert nt.load_result(f"pool/pooled/{name}.nc").data.identical(result.data)


FAKE_WORKER = """
import json, os, sys, time
for line in sys.stdin:
    task = json.loads(line)
    if task == "crash":
        os._exit(1)
    if task == "hang":
        open("hanging", "w").close()
        time.sleep(3600)
    print(json.dumps({"done": task}), flush=True)
"""


def test_a_task_that_always_kills_its_worker_fails_alone_and_no_worker_is_left(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    processes, popen = [], executors.subprocess.Popen

    def start(command, **options):
        processes.append(popen([command[0], "-c", FAKE_WORKER], **options))
        return processes[-1]

    monkeypatch.setattr(executors.subprocess, "Popen", start)
    with executors.open_executor(None, 1) as executor:
        crash, fine, *_ = [executor.submit(task) for task in ("crash", "fine", "hang", "never started")]
        assert "died on every attempt" in executor.outcome(crash)["problem"]
        assert executor.outcome(fine) == {"done": "fine"}
        wait_for(Path("hanging").exists)
    assert len(processes) == 3
    assert all(process.poll() is not None for process in processes)


def test_a_worker_with_another_version_refuses():
    assert "same version everywhere" in tasks.perform({"version": "0.0"})["problem"]


def test_an_analysis_that_workers_cannot_import_is_refused_at_once(recipe):
    kind = type("Mine", (nt.Rates,), {"name": "mine", "__module__": "__main__", "__annotations__": {}})
    with pytest.raises(nt.InputError, match="file of its own"):
        nt.run_batch(recipe.replace(analyses=nt.register(kind)()), "out")


def test_a_scheduler_that_does_not_answer(recipe, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(nt.InputError, match="No Dask scheduler answers"):
            nt.run_batch(recipe, "out", scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
    assert not Path("out").exists()
