"""Each shape of program gets the loops that it should, and they give point eduction's answers."""

import os
import signal
import threading
from fractions import Fraction
from itertools import islice

import numpy as np
import pytest

import lucid
from eductor.loops import compiling

RANDOM = np.random.default_rng(0)


def along(array, *dimensions):
    return lucid.Input(array, dimensions)


def in_loops(source, inputs, **box):
    """The array, and how each variable ran. Nothing may have been left to points."""
    with lucid.compile(source).start(inputs, engine="native", timeout=60) as run:
        array = run.array(**box) if box else run.at()
    assert run.stats.computed == sum(run.stats.blocks.values()), run.stats
    return array, run.stats


@pytest.fixture
def compiles(monkeypatch):
    """Grows by one for each kernel that is compiled."""
    texts, compile = [], compiling.Module
    monkeypatch.setattr(compiling, "Module", lambda *given: texts.append(1) or compile(*given))
    return texts


def test_a_triangle_computes_only_its_own_points():
    source = """low where
      dimension i, j, k;
      rest = a - sum.k(low@{j: k} * low@{i: j, j: k}, j);
      low = if j > i then 0.0 elseif j == i then sqrt(rest) else rest / low@{i: j} fi;
    end"""
    a = RANDOM.random((90, 90))
    a = a @ a.T + 90 * np.eye(90)
    low, _ = in_loops(source, {"a": along(a, "i", "j")}, i=range(90), j=range(90))
    assert np.allclose(low, np.linalg.cholesky(a))


def test_a_band_costs_its_width_and_runs_by_diagonals():
    source = """d@{i: n, j: n} where
      dimension i, j;
      d = if i == 0 or j == 0 then i + j elseif abs(i - j) > 40 then 10 ** 6
          else 1 + min(prev.i d, prev.j d, prev.i prev.j d) fi;
    end"""
    distance, stats = in_loops(source, {"n": 200_000})
    assert distance == 200_000
    assert stats.blocks["d"] < 100 * 200_000
    assert "along diagonals, vectorised" in stats.loops["d"]  # and not tiled, which would be slow


def test_a_running_sum_and_a_sliding_maximum_take_linear_time():
    x = RANDOM.random(1_000_000)
    totals, _ = in_loops("sum.time(x, time + 1)", {"x": x}, time=range(len(x)))
    assert totals.tobytes() == np.cumsum(x).tobytes()
    source = "max.time(x, max(0, time - 299999), time + 1)"
    highs, _ = in_loops(source, {"x": x}, time=range(len(x)))
    assert [highs[t] for t in (5, 400_000, 999_999)] == [
        x[:6].max(),
        x[100_001:400_001].max(),
        x[700_000:].max(),
    ]


def test_a_masked_fold_scatters():
    keys, x = RANDOM.integers(0, 50_000, 400_000), RANDOM.random(400_000)
    source = "sum.time(if key == bin then x else 0.0 fi) where dimension bin; end"
    sums, stats = in_loops(source, {"key": keys, "x": x}, bin=range(50_000))
    assert sums.tobytes() == np.bincount(keys, x, 50_000).tobytes()
    assert "scatters" in stats.loops["the subject"]


def test_searches_run_side_by_side_and_keep_nothing():
    source = """k asa.k z == 1 where
      dimension i, k;
      z = i + 1 fby.k if z mod 2 == 0 then z div 2 else 3 * z + 1 fi;
    end"""
    steps, stats = in_loops(source, {}, i=range(20_000))
    assert (steps[26], steps.max()) == (111, 278)
    assert "vectorised along i, along k until its search ends" in stats.loops["z"]
    assert stats.peak_bytes < 2**20


def test_a_search_that_nothing_demands_does_not_hang_the_loops():
    source = """if i mod 2 == 0 then k asa.k z <= 0 and z > -2 else -1 fi where
      dimension i, k;
      z = 2 * (i mod 50) - 3 * (i mod 2) * 100 fby.k z - 2;
    end"""
    run = lucid.compile(source).start(engine="native", timeout=60)
    assert run.array(i=range(2000))[:5].tolist() == [0, -1, 2, -1, 4]


@pytest.mark.parametrize("threads", ["1", "3"])
def test_a_grid_beyond_the_cache_is_tiled_in_time(monkeypatch, threads):
    source = """u @ 21 where
      dimension x, y;
      inside = x > 0 and y > 0 and x < 700 and y < 499;
      mean = (prev.x u + next.x u + prev.y u + next.y u) / 4;
      u = start fby if inside then 2 * mean - (start fby u) else u fi;
    end"""
    monkeypatch.setenv("LUCID_THREADS", threads)
    old = u = start = RANDOM.random((701, 500))
    for _ in range(21):
        new, mean = u.copy(), (u[:-2, 1:-1] + u[2:, 1:-1] + u[1:-1, :-2] + u[1:-1, 2:]) / 4
        new[1:-1, 1:-1] = 2 * mean - old[1:-1, 1:-1]
        old, u = u, new
    found, stats = in_loops(source, {"start": along(start, "x", "y")}, x=range(701), y=range(500))
    assert found.tobytes() == u.tobytes()
    assert "in tiles of several steps" in stats.loops["u"]


@pytest.mark.parametrize("left", ["(i - 1) % n", "(i + n - 1) % n", "(i + n - 1) mod n"])
def test_a_ring_reads_whole_vectors_however_it_is_wrapped(monkeypatch, left):
    texts, compile = [], compiling.Module
    monkeypatch.setattr(compiling, "Module", lambda *m: texts.append(m[0]) or compile(*m))
    source = f"u @ 50 where dimension i; u = x fby 0.5 * u + u@{{i: {left}}}; end"
    u = RANDOM.random(3000)
    found, stats = in_loops(source, {"x": along(u, "i"), "n": 3000}, i=range(3000))
    for _ in range(50):
        u = 0.5 * u + np.roll(u, 1)
    assert found.tobytes() == u.tobytes()
    assert "vectorised along i" in stats.loops["u"]
    assert "gather" not in "".join(texts)


def test_a_stream_that_outruns_every_guess_is_left_to_points(compiles):
    source = "n wvr n % 5000 == 0 where n = 0 fby (n + 7) % 1000003; end"
    run = lucid.compile(source).start(engine="native", timeout=60)
    expected = [n for time in range(10**6) if (n := 7 * time % 1000003) % 5000 == 0]
    assert list(islice(run.stream(), 150)) == expected[:150]
    assert len(compiles) < 8


def test_a_step_may_search_its_own_state():
    source = """free where
      dimension desk;
      chosen = desk asa.desk free == min.desk(free, 9);
      free = 0 fby if desk == chosen then free + work else free fi;
    end"""
    work, expected = RANDOM.integers(1, 9, 20_000), np.zeros(9, int)
    for length in work:
        expected[expected.argmin()] += length
    free, _ = in_loops(source, {"work": work}, time=len(work), desk=range(9))
    assert free.tolist() == expected.tolist()


def test_a_power_of_two_is_a_shift_where_it_fits():
    source = "if x % 2 == 0 then x div 2 ** k else 2 ** k % 1000 fi"
    x, k = RANDOM.integers(-(2**62), 2**62, 50_000), RANDOM.integers(0, 63, 50_000)
    pairs = list(zip(x.tolist(), k.tolist(), strict=True))
    values, _ = in_loops(source, {"x": x, "k": k}, time=range(len(x)))
    assert values.tolist() == [2**k % 1000 if x % 2 else int(Fraction(x, 2**k)) for x, k in pairs]
    x[:3], k[:3] = 1, (63, 64, -1)
    run = lucid.compile(source).start({"x": x, "k": k}, engine="native")
    assert run.array(time=range(len(x)))[:3].tolist() == [808, 616, 0.5]


def test_a_filter_is_compacted():
    x = RANDOM.normal(size=300_000)
    kept, _ = in_loops("x wvr x > 0.5", {"x": x}, time=range(80_000))
    assert kept.tobytes() == x[x > 0.5][:80_000].tobytes()


def test_a_tiny_dimension_is_unrolled():
    source = """s where
      dimension c;
      s = c fby (s @.c 1) + (if c == 1 then s @.c 0 else 0 fi) mod 1009;
    end"""
    state, stats = in_loops(source, {}, time=20_000, c=range(2))
    a, b = 0, 1
    for _ in range(20_000):
        a, b = b, b + a % 1009
    assert state.tolist() == [a, b]
    assert stats.loops["s"].startswith("in blocks, forwards along time;")


@pytest.mark.parametrize("dtype", ["?", "i1", "u2", ">i4", "u8", "f2", "f4", ">f8"])
def test_every_type_and_stride_is_read_where_it_lies(dtype):
    x = RANDOM.integers(0, 100, 600_000).astype(dtype)[::-3]
    source = "if x then 1 else 0 fi" if dtype == "?" else "2 * x"
    got, _ = in_loops(source, {"x": x}, time=range(len(x)))
    assert got.tolist() == [int(v) if dtype == "?" else 2 * v for v in x.tolist()]


def test_integers_among_reals_keep_their_types():
    source, x = "s where s = 0 fby max(0, s + x); end", RANDOM.normal(-0.3, 1, 200_000)
    run = lucid.compile(source).start({"x": x}, engine="native")
    got = run.take(len(x))
    assert run.stats.computed == sum(run.stats.blocks.values())
    assert repr(got[:3000]) == repr(lucid.run(source, 3000, inputs={"x": x}, engine="python"))
    assert {type(value) for value in got} == {int, float}


def test_a_gap_that_the_program_fills_stays_in_loops():
    x = [1.0] * 200_000
    x[777] = None
    total, _ = in_loops("sum.time(if_error(x, 0.5))", {"x": x})
    assert total == 199_999.5


def test_integers_that_outgrow_their_cells_get_wider_ones():
    source = "u where dimension i; u = i fby 3 * u + 1; end"
    got, _ = in_loops(source, {}, time=30, i=range(9000))
    assert got.tolist() == [3**30 * i + (3**30 - 1) // 2 for i in range(9000)]


def test_a_second_run_with_other_sizes_and_scalars_compiles_nothing(compiles):
    program = lucid.compile("u @ steps where dimension i; u = x fby rate * u + 1; end")
    for length, steps, rate in ((3000, 100, 0.5), (3000, 100, 0.25), (5000, 170, 0.75)):
        x = RANDOM.random(length)
        run = program.start({"x": along(x, "i"), "steps": steps, "rate": rate}, engine="native")
        got = run.array(i=range(length))
        for _ in range(steps):
            x = rate * x + 1
        assert got.tobytes() == x.tobytes()
    assert len(compiles) == 1


def test_frames_that_are_asked_for_in_turn_go_on_from_each_other():
    source = "u where dimension i; u = 1.0 * i fby (u + cyclic.i(next.i u, 3000)) / 2; end"
    run = lucid.compile(source).start(engine="native")
    frames = [run.array(time=time, i=range(3000)) for time in range(100, 3000, 100)]
    assert run.stats.blocks["u"] < 1.3 * 3001 * 3000
    assert frames[-1].tobytes() == in_loops(source, {}, time=2900, i=range(3000))[0].tobytes()


def test_points_read_the_blocks_of_the_regular_part():
    source = """[u@{time: 500, i: 0}, "end"] where
      dimension i;
      u = 1.0 * i fby (prev.i u + next.i u) / 2;
    end"""
    run = lucid.compile(source).start(engine="native")
    assert run.at() == [0.0, "end"]
    assert run.stats.blocks["u"] > 0.99 * run.stats.computed
    assert run.stats.loops["the subject"].startswith("not in blocks; line 1: ")


def test_ctrl_c_stops_a_kernel_and_the_run_goes_on():
    source = "u where dimension i; u = 1.0 * i fby 0.5 * u + 1; end"
    run, threads = lucid.compile(source).start(engine="native"), threading.active_count()
    timer = threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        run.array(time=10**10, i=range(100_000))
    timer.join()
    assert threading.active_count() == threads
    assert run.at(time=2, i=8) == 3.5
