"""A real Dask scheduler and two worker processes, on loopback."""

import socket
import subprocess
import sys
from contextlib import suppress

import distributed
import numpy as np
import pytest

import lucid
from eductor.workers import cluster as crew
from eductor.workers import dealer

pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture(scope="module")
def cluster():
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, processes=True, **local
    ) as started:
        yield started


def test_calls_run_together_at_an_address(bench, cluster):
    with bench.start(
        "meet(log, 2, time) + inverse(time)", cluster=cluster.scheduler_address, errors="keep"
    ) as run:
        failed, value = run.take(2)
    assert "ZeroDivisionError" in failed.message
    assert value == 2.0
    assert len(bench.pids()) == 2


def test_large_results_stay_on_workers_until_they_are_needed(bench, cluster, monkeypatch):
    fetched, fetch = [], crew.ClusterCrew.fetch

    def noting(self, value):
        fetched.extend([value] * isinstance(value, crew.Remote))
        return fetch(self, value)

    monkeypatch.setattr(crew.ClusterCrew, "fetch", noting)
    source = "first_of(big) where big = plus(filled(1), filled(2)); end"
    with distributed.Client(cluster, set_as_default=False) as client:
        with bench.start(source, cluster=client) as run:
            assert run.at() == 3.0
            assert fetched == []
            assert run.at("big").tolist() == [3.0] * 300_000
            assert len(fetched) == 1
        assert client.submit(abs, -1).result() == 1  # it is the caller's, so it stays open


def test_a_function_is_mapped_over_partitions(cluster):
    import dask.dataframe as dd
    import pandas as pd

    function = lucid.compile("s where s = x + (0.0 fby s); end").function(engine="native")
    frame = dd.from_pandas(pd.DataFrame({"x": np.arange(4000.0)}), npartitions=4)
    totals = frame.map_partitions(
        lambda part: pd.Series(function(x=part.x.to_numpy()), part.index), meta=(None, float)
    )
    with distributed.Client(cluster, set_as_default=False) as client:
        totals = client.compute(totals).result()
    assert totals.tolist() == np.arange(4000.0).reshape(4, -1).cumsum(axis=1).ravel().tolist()


def test_a_pure_fold_is_dealt(cluster, monkeypatch):
    monkeypatch.setattr(dealer, "SECONDS_BEFORE_DEALING", 0)
    monkeypatch.setattr(dealer, "SECONDS_LEFT_TO_DEAL", 0)
    source = "sum.n(k asa.k k * k >= n, 2000) where dimension n, k; end"
    with lucid.compile(source).start(cluster=cluster.scheduler_address, engine="python") as run:
        assert run.at() == lucid.run(source)[0]
        assert run.stats.dealt > 1900


def test_a_killed_worker_is_survived(bench, cluster):
    with bench.start("fragile(log, 1, time)", cluster=cluster.scheduler_address) as run:
        assert run.take(5) == [0, 10, 20, 30, 40]


def test_a_run_outlives_a_restart_and_so_do_its_held_results(bench, cluster):
    source = "plus(first_of(big), time) where big = plus(plus(filled(1), filled(2)), a); end"
    inputs = {"a": lucid.Input(np.ones(300_000), dims=())}
    with (
        distributed.Client(cluster, set_as_default=False) as client,
        bench.start(source, inputs, cluster=client) as run,
        bench.start(source, inputs, cluster=cluster.scheduler_address) as other,
    ):
        assert run.at() == other.at() == 4.0
        client.restart()
        assert run.at(time=1) == 5.0
        assert other.at("big").tolist() == [4.0] * 300_000


def test_fetching_a_held_result_keeps_to_the_timeout(bench, cluster):
    def occupy():
        distributed.Event("over").wait(20)

    with (
        distributed.Client(cluster, set_as_default=False) as client,
        bench.start("first_of(big) where big = filled(1); end", cluster=client, timeout=1) as run,
    ):
        client.wait_for_workers(2)
        while run.stats.calls.get("made", 0) < 2:  # a busy machine may need longer
            with suppress(lucid.LimitError):
                run.at()
        blockers = [client.submit(occupy, workers=[w], pure=False) for w in client.nthreads()]
        while not all(client.processing().values()):
            pass
        with pytest.raises(lucid.LimitError, match="timeout of 1 s"):
            run.at("big")
        distributed.Event("over", client).set()
        assert client.gather(blockers) == [None] * len(blockers)


def test_a_closed_client_is_a_worker_error(bench, cluster):
    client = distributed.Client(cluster, set_as_default=False)
    with bench.start("first_of(big) where big = filled(1); end", cluster=client) as run:
        assert run.at() == 1.0
        client.close()
        with pytest.raises(lucid.WorkerError, match="is lost"):
            run.at("big")


def test_workers_that_outlive_a_run_follow_the_callers_module(modules, cluster):
    source = "import functools\nSCALE = 2\n@functools.cache\ndef f(x): return x * SCALE"
    model, folder = modules.load("scaling", source), str(modules.folders[False])
    with distributed.Client(cluster, set_as_default=False) as client:
        client.run(lambda: sys.path.append(folder))
        for model.SCALE in (2, 10, 2):
            values = lucid.run("f(time)", 4, functions={"f": model.f}, cluster=client)
            assert values == [model.SCALE * time for time in range(4)]


def test_the_applications_log_level_is_kept(cluster):
    script = f"""
import logging, lucid
logging.getLogger("distributed").setLevel(logging.CRITICAL)
lucid.run("1", cluster="{cluster.scheduler_address}")
assert logging.getLogger("distributed").level == logging.CRITICAL
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


def test_a_forked_child_is_told_that_a_client_is_its_parents(cluster):
    script = f"""
import distributed, lucid, os, signal
client = distributed.Client("{cluster.scheduler_address}")
def start():
    return lucid.compile("f(time)").start(functions={{"f": abs}}, cluster=client)
run = start()
if not os.fork():
    signal.alarm(60)
    for demand in (run.at, lambda: start().at()):
        try:
            demand()
        except lucid.WorkerError as failure:
            print(failure, flush=True)
    os._exit(0)
os.wait()
assert run.at(time=-1) == 1
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=120)
    assert printed.count("the process that this one was forked from") == 2


def test_an_unreachable_scheduler_is_named():
    with socket.socket() as ours:  # bound and not listening, so it refuses
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(lucid.InputError, match=address):
            lucid.run("1", cluster=address)
