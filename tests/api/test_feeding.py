"""`Feed`, `push` and `finish`."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import lucid


def fed(source, *names, **options):
    return lucid.compile(source).start({name: lucid.Feed() for name in names}, **options)


def test_each_push_gives_what_became_computable(engine):
    run = fed("next x - x", "x", engine=engine)
    assert [run.push(x=value) for value in (1, 4, 9.5)] == [[], [3], [5.5]]
    assert run.finish() == []


def test_a_filter_gives_nothing_until_a_value_passes(engine):
    run = fed("x wvr x > 5", "x", engine=engine)
    assert [run.push(x=value) for value in (1, 7, 2, 3, 8)] == [[], [7], [], [], [8]]


def test_finish_releases_what_waited_for_eod(engine):
    run = fed("sum.time(x) fby eod", "x", engine=engine)
    assert [run.push(x=1), run.push(x=2), run.finish(), run.finish()] == [[], [], [3], []]
    with pytest.raises(lucid.InputError, match="finished"):
        run.push(x=3)


def test_feeds_may_run_at_different_rates(engine):
    run = fed("a * b", "a", "b", engine=engine)
    assert [run.push(a=2), run.push(a=3), run.push(b=10), run.push(a=4, b=10)] == [
        [],
        [],
        [20],
        [30],
    ]


def test_an_error_is_raised_once_and_the_feed_goes_on(engine):
    run = fed("x", "x", engine=engine)
    with pytest.raises(lucid.EvaluationError, match="missing"):
        run.push(x=None)
    assert run.push(x=2) == [2]


def test_a_value_that_has_not_been_pushed():
    run = fed("x", "x")
    with pytest.raises(lucid.InputError, match="hasn't been pushed"):
        run.at(time=0)
    run.push(x=5)
    assert run.at(time=0) == 5


def test_a_push_with_a_wrong_name_gives_no_feed_a_value():
    run = fed("level", "level")
    with pytest.raises(lucid.InputError, match="did you mean `level`"):
        run.push(level=1, levl=1)
    assert run.push(level=2) == [2]


def test_a_push_with_an_unusable_value_gives_no_feed_a_value():
    run, looped = fed("a + b", "a", "b"), []
    looped.append(looped)
    with pytest.raises(lucid.InputError, match="contains itself"):
        run.push(a=1, b=looped)
    assert run.push(a=10, b=20) == [30]


def test_outputs_queued_behind_errors_count_towards_the_most_for_one_call():
    run = fed("if time == 1 then first x else time fi", "x")
    assert run.push(x=None) == [0]
    with pytest.raises(lucid.EvaluationError):
        run.push()
    assert run.push() == list(range(2, 2 + 2**16))


@pytest.mark.parametrize("engine", ["auto", "python", "native"])
def test_pushes_retire_old_values(engine):
    run = fed("(x + next x) / 2", "x", engine=engine, memory="64KB")
    assert sum(len(run.push(x=value)) for value in range(10_000)) == 9999
    assert run.stats.kept < 5000


def test_a_long_feed_keeps_little_and_does_each_step_once(engine):
    run = fed("s where s = x fby s + next x; end", "x", engine=engine, memory="256KB")
    outputs = [output for value in range(5000) for output in run.push(x=value)]
    assert outputs == [n * (n + 1) // 2 for n in range(5000)]
    assert run.stats.computed < 3 * 5000


def test_from_an_asyncio_loop_with_no_thread(engine):
    threads = set(threading.enumerate())

    async def sensor(queue):
        for reading in (3, 1, 4, None):
            await queue.put(reading)

    async def service():
        queue, peaks = asyncio.Queue(1), []
        sending = asyncio.create_task(sensor(queue))
        with fed("p where p = x fby max(p, next x); end", "x", engine=engine) as run:
            while (reading := await queue.get()) is not None:
                peaks += run.push(x=reading)
            assert set(threading.enumerate()) <= threads
        await sending
        return peaks

    assert asyncio.run(service()) == [3, 3, 4]


def test_pushes_from_several_threads_lose_and_repeat_nothing():
    run = lucid.compile("time + 0 * x").start({"x": lucid.Feed()})
    with ThreadPoolExecutor(3) as pool:
        batches = pool.map(lambda _: [out for _ in range(2000) for out in run.push(x=1)], range(3))
    assert sorted(output for batch in batches for output in batch) == list(range(6000))
