"""Real processes, really killed."""

import random
import signal
import subprocess
import sys
import time

import psutil
import pytest

import lucid


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def command(bench, source, *options):
    arguments = [
        "run",
        "-e",
        source,
        "--functions",
        bench.functions_file,
        "--set",
        f'log="{bench.folder}"',
        *options,
    ]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(
        [sys.executable, "-m", "lucid", *map(str, arguments)], text=True, **pipes
    )


def test_a_call_whose_worker_is_killed_is_tried_again(bench):
    with bench.start("fragile(log, 2, time)", workers=2) as run:
        assert run.take(6) == [0, 10, 20, 30, 40, 50]
    assert bench.calls().count(3) == 3


def test_a_call_that_kills_three_workers_is_named_and_the_run_goes_on(bench):
    with bench.start("fragile(log, 99, time)", workers=2) as run:
        with pytest.raises(
            lucid.WorkerError, match=r"fragile\(.*, 99, 3\)` killed its worker 3 times"
        ):
            run.take(6)
        assert bench.calls().count(3) == 3
        assert run.at(time=7) == 70


def test_a_timeout_leaves_no_worker(bench):
    with bench.start("nap(log, 600, time)", workers=2, timeout=3) as run:
        while not bench.pids():  # on a busy machine, a worker may not have started in time
            with pytest.raises(lucid.LimitError):
                run.take(4)
        assert all(map(is_gone, bench.pids()))


def test_leaving_a_with_block_early_leaves_no_worker(bench):
    with pytest.raises(KeyError), bench.start("noted(log, time)", workers=2) as run:
        run.take(4)
        raise KeyError
    assert bench.pids()
    assert all(map(is_gone, bench.pids()))


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_ctrl_c_or_a_kill_leaves_no_process(bench, stop, status):
    with command(bench, "nap(log, 600, time)", "--demand", 9, "--workers", 2) as process:
        wait_for(lambda: len(bench.pids()) == 2)
        family = [child.pid for child in psutil.Process(process.pid).children(recursive=True)]
        process.send_signal(stop)
        assert process.wait(60) == status
        wait_for(lambda: all(map(is_gone, family)))
        assert stop == signal.SIGKILL or "Traceback" not in process.stderr.read()


def test_a_killed_run_resumes_and_repeats_no_stored_call(bench):
    options = ["--demand", 60, "--workers", 2, "--warehouse", bench.folder / "store"]
    moments, printed = random.Random(0), set()
    for _ in range(3):
        already = len(bench.lines())
        with command(bench, "nap(log, 0.03, time)", *options) as process:
            wait_for(lambda already=already: len(bench.lines()) > already + 3)
            time.sleep(moments.random() * 0.1)
            process.kill()
            repeated = printed & {int(argument) for argument, _ in bench.lines()[already:]}
            printed |= set(map(int, process.stdout.read().split()))
        assert not repeated
    already = len(bench.lines())
    with command(bench, "nap(log, 0.03, time)", *options) as process:
        assert process.communicate(timeout=60)[0].split() == [str(n) for n in range(60)]
    assert printed
    assert not printed & {int(argument) for argument, _ in bench.lines()[already:]}


def test_an_edited_program_reuses_what_still_applies_and_failures_are_not_stored(bench):
    store = bench.folder / "store"
    with bench.start("noted(log, time) + inverse(time)", warehouse=store, errors="keep") as run:
        run.take(3)
    with bench.start("inverse(time) * noted(log, 2 * time)", warehouse=store, errors="keep") as run:
        assert run.take(3)[1:] == [2.0, 2.0]
        assert run.stats.calls == {"made": 2, "restored": 4}
    assert bench.calls() == [0, 1, 2, 4]


def test_a_value_that_cannot_be_stored_is_reported_once(tmp_path):
    with pytest.warns(UserWarning, match="`thing` isn't stored") as warned:
        values = lucid.run(
            "thing(time)", 3, functions={"thing": lambda x: range(x)}, warehouse=tmp_path
        )
    assert values == [range(0), range(1), range(2)]
    assert len(warned) == 1


def test_a_worker_that_was_replaced_is_sent_the_functions_again():
    def forgetful(x):
        from eductor.workers import errands

        errands._parcels.clear()  # as in the process that loky starts in place of one that grew
        return x

    with lucid.compile("f(time)").start(functions={"f": forgetful}, workers=1) as run:
        assert [run.at(time=time) for time in range(3)] == [0, 1, 2]
