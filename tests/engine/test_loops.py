"""Loops run where they should, agree with point eduction, and stay out of sight."""

import math
import platform
import re
from pathlib import Path

import numpy as np
import pytest

import lucid
from eductor.loops import compiling
from eductor.native.jit import Effort, assembly
from tests.bench import baselines

PROGRAMS = Path(__file__).parent.parent / "bench" / "programs"


def native(source, memory=None, **inputs):
    return lucid.compile(source).start(inputs, engine="native", errors="keep", memory=memory)


def in_python(source, **inputs):
    return lucid.compile(source).start(inputs, engine="python", errors="keep")


@pytest.fixture
def kernels(monkeypatch):
    """The text of each kernel that is compiled."""
    texts, compile = [], compiling.Module

    def noting(source, effort):
        texts.append(source)
        return compile(source, effort)

    monkeypatch.setattr(compiling, "Module", noting)
    return texts


@pytest.mark.parametrize(
    ("name", "n", "variable"),
    [
        ("heat", 40, "plate"),
        ("life", 30, "cell"),
        ("lcs", 500, "common"),
        ("matmul", 150, "entry"),
        ("lcg", 10**6, "state"),
        ("knapsack", 200, "best"),
    ],
)
def test_each_kind_of_workload_runs_in_blocks(name, n, variable):
    run = native((PROGRAMS / f"{name}.ipl").read_text(), n=n)
    assert run.at() == pytest.approx(getattr(baselines, name)(n), rel=1e-9)
    assert run.stats.blocks[variable] > 0.3 * run.stats.computed


@pytest.mark.parametrize(
    ("name", "n"), [("heat", 100), ("life", 30), ("matmul", 256), ("knapsack", 200)]
)
def test_the_loops_use_vector_instructions(kernels, name, n):
    native((PROGRAMS / f"{name}.ipl").read_text(), n=n).at()
    is_intel = platform.machine().lower() in ("x86_64", "amd64")
    vector_add = r"\bv?(addpd|padd[bwdq])\b" if is_intel else r"\bf?add\s+[vz]\d+\.2?d"
    assert any(re.search(vector_add, assembly(text, Effort.TIDY)) for text in kernels)


def test_a_table_that_is_read_at_shifts_from_an_input_is_filled_about_once():
    source = """best@{item: 20000, room: 10000} where
      dimension item, room;
      w = weights@{time: item};
      v = worths@{time: item};
      best = 0 fby.item if w > room then best else max(best, v + best@{room: room - w}) fi;
    end"""
    random = np.random.default_rng(0)
    weights, worths = random.integers(3, 100, 20_000), random.integers(1, 90, 20_000)
    best = np.zeros(10_001, int)
    for w, v in zip(weights, worths, strict=True):
        best[w:] = np.maximum(best[w:], best[:-w] + v)
    run = lucid.compile(source).start({"weights": weights, "worths": worths})
    assert run.at() == best[-1]
    assert 20_000 * 10_000 < run.stats.blocks["best"] < 2 * 20_000 * 10_000


def test_threads_share_an_independent_dimension_and_agree(monkeypatch):
    source = "sum.k(sin(i * k + j), 100) where dimension i, j, k; end"
    arrays = []
    for threads in (1, 3):
        monkeypatch.setenv("LUCID_THREADS", str(threads))
        run = native(source)
        arrays.append(run.array(i=range(150), j=range(150)))
        assert run.stats.threads == threads
    assert arrays[0].tobytes() == arrays[1].tobytes()
    assert arrays[0][77, 5] == in_python(source).at(i=77, j=5)


def test_only_the_slices_still_needed_are_kept():
    run = native((PROGRAMS / "heat.ipl").read_text(), n=300)
    run.at()
    assert run.stats.peak_bytes < 4 * 2**20


def test_later_point_demands_see_the_block():
    run = native((PROGRAMS / "heat.ipl").read_text(), n=20)
    whole = run.array("plate", time=20, x=range(256), y=range(256))
    computed = run.stats.computed
    assert run.at("plate", time=20, x=100, y=31) == whole[100, 31]
    assert run.stats.computed == computed


def test_a_stream_in_chunks_resumes_instead_of_restarting():
    x = np.random.default_rng(0).random(2_500_000)
    run = native((PROGRAMS / "ema.ipl").read_text(), x=x)
    assert np.allclose(run.array(), baselines.ema(x), rtol=1e-12)
    assert len(x) <= run.stats.blocks["average"] < 1.01 * len(x)


def test_an_irregular_reader_gets_blocks_for_the_regular_part():
    source = """
    time asa change < 0.02 where
      dimension x;
      u = if x == 0 then 100.0 else 0.0 fi
        fby if x <= 0 or x >= 1999 then u else (prev.x u + u + next.x u) / 3 fi;
      change = max.x(abs(next u - u), 2000);
    end"""
    u, steps = np.r_[100.0, np.zeros(1999)], 0
    while abs((new := np.r_[100.0, (u[:-2] + u[1:-1] + u[2:]) / 3, 0.0]) - u).max() >= 0.02:
        u, steps = new, steps + 1
    run = native(source)
    assert run.at() == steps
    assert run.stats.blocks["u"] > 0.5 * run.stats.computed


def test_a_computed_size_becomes_a_constant():
    source = """
    sum.i(sum.j(sin(i * j), size), size) where
      dimension i, j;
      size = i asa.i i * i >= 10 ** 6;
    end"""
    run = native(source)
    assert run.at() == pytest.approx(np.sin(np.outer(*[np.arange(1000)] * 2)).sum())
    assert run.stats.blocks


def test_a_cone_needs_no_edges():
    source = "u @ 400 where dimension x; u = 1.0 * (x % 7) fby 0.5 * (prev.x u + next.x u); end"
    u = (np.arange(-400, 401) % 7).astype(float)
    for _ in range(400):
        u = 0.5 * (u[:-2] + u[2:])
    run = native(source)
    assert run.at() == u[0]
    assert run.stats.blocks


def test_a_backward_recurrence_and_an_interval_dynamic_program():
    source = """
    cost where
      dimension i, j, k;
      side = (i * 7) mod 10 + 1;
      cost = if j <= i + 1 then 0
             else min.k(cost@{j: k} + cost@{i: k} + side * side@{i: k} * side@{i: j}, i + 1, j) fi;
    end"""
    run = native(source)
    assert run.at(i=0, j=60) == in_python(source).at(i=0, j=60)
    assert run.stats.blocks["cost"]


def test_overflow_errors_and_eod_inside_a_block_are_exact():
    source = """
    v where
      dimension i;
      v = i fby if i == 700 then v * 1000003 elseif i == 800 then 1 div (time - 20) else v + x fi;
    end"""
    x = [1] * 150 + [None] + [2] * 39
    run, box = native(source, x=x), {"time": range(200), "i": range(1000)}
    got = run.array(**box)
    assert run.stats.blocks
    for i in (0, 700, 800):
        assert got[:, i].tolist() == in_python(source, x=x).array(time=range(200), i=i).tolist()


def test_a_point_that_nothing_demands_has_no_effect():
    pulled = []

    def noted():
        for position in range(10**6):
            pulled.append(position)
            yield 1.0

    # Loops compute `failing` at every i, though it is demanded only where `u` is negative.
    source = """
    sum.i(u, 3000) where
      dimension i;
      failing = 1 div (1500 - i) fby failing + 1;
      u = 1.0 * i fby u + if i < 0 then x elseif u < 0 then failing else 1 fi;
    end"""
    run = native(source, x=noted())
    assert run.at(time=200) == sum(range(3000)) + 200 * 3000
    assert min(run.stats.blocks["u"], run.stats.blocks["failing"]) >= 199 * 3000
    assert run.stats.computed == sum(run.stats.blocks.values())
    assert pulled == []


def test_sparse_demands_on_a_huge_region_stay_cheap():
    diagonal = """
    same@{i: 10 ** 5, j: 10 ** 5} where
      dimension i, j;
      same = if i == 0 or j == 0 then 0
             elseif i * i == j * j then prev.i prev.j same + 1
             else max(prev.i same, prev.j same) fi;
    end"""
    run = native(diagonal)
    assert run.at() == 10**5
    assert run.stats.computed < 10**8  # of the box's 10**10
    wide = native(
        "u where dimension x;"
        "  u = x fby if x <= 0 or x >= 10 ** 9 then u else prev.x u + next.x u fi; end"
    )
    assert [wide.at(time=3, x=x) for x in (5, 10**8)] == [40, 8 * 10**8]
    assert wide.stats.computed < 100


def test_a_small_budget_still_gives_the_answer():
    run = native((PROGRAMS / "lcs.ipl").read_text(), memory="100kB", n=600)
    assert run.at() == baselines.lcs(600)
    assert run.stats.peak_bytes < 2**20


def test_going_back_in_a_recurrence_does_not_restart_it_for_ever():
    run = native("x where x = 1 fby x * 5 mod 1000003; end")
    times = range(300_000, 0, -1000)
    assert [run.at(time=t) for t in times] == [pow(5, t, 1000003) for t in times]
    assert run.stats.computed < 30 * 300_000


def test_constant_lists_and_texts_are_looked_up_natively():
    source = """
    best@{i: length(a), j: length(b)} where
      dimension i, j;
      left = a[i - 1];
      score = if left == b[j - 1] then weights[i mod 3] elseif left < "c" then 0 else -1 fi;
      best = if i == 0 or j == 0 then 0
             else max(prev.i best, prev.j best, prev.i prev.j best + score) fi;
    end"""
    inputs = {
        "a": "abracadabr\u00e9" * 18,
        "b": "cadr\u00e9ab" * 25,
        "weights": lucid.Input([2, 5, 3], ()),
    }
    run, explained = native(source, **inputs), []
    as_written = lucid.compile(source).start(inputs, errors="keep", trace=explained.append)
    assert run.at() == in_python(source, **inputs).at()
    assert run.stats.blocks["best"]
    assert run.at("best", i=25, j=20) == as_written.at("best", i=25, j=20)
    assert run.at("score", i=500, j=1).message == as_written.at("score", i=500, j=1).message


@pytest.mark.parametrize("step", ["coin", "if amount == 700 and coin == 30 then -3 else coin fi"])
def test_a_look_back_that_comes_from_data_is_checked_as_it_runs(step):
    source = f"""
    ways@{{coin: 60, amount: 3000}} where
      dimension coin, amount;
      ways = if amount == 0 then 1 elseif coin == 0 or amount < 0 then 0
             else (prev.coin ways + ways@{{amount: amount - {step}}}) mod 1000003 fi;
    end"""
    run = native(source)
    assert run.at() == in_python(source).at()
    assert run.stats.blocks["ways"]


def test_a_triangle_starts_from_zero():
    source = """
    c@{i: 600, j: 300} where
      dimension i, j;
      c = if j == 0 or j == i then 1 else (prev.i c + prev.i prev.j c) mod 1009 fi;
    end"""
    run = native(source)
    assert run.at() == math.comb(600, 300) % 1009
    assert run.stats.blocks["c"] > 0.9 * run.stats.computed


def test_one_long_fold_can_be_interrupted():
    run = lucid.compile("sum.time(time mod 7, 10 ** 12)").start(engine="native", timeout=0.3)
    with pytest.raises(lucid.LimitError):
        run.at()
    assert not run.stats.blocks


def test_a_fold_that_no_demand_needs_is_not_run_however_long():
    source = """sum.i(if length < 100 then longest else 0 fi, 50) where
      dimension i, j;
      length = 3 fby.i (length * 1000003) mod 4611686018427387847 + abs(x);
      longest = max.j(sin(i + j), length);
    end"""
    run = lucid.compile(source).start({"x": 0}, engine="native", timeout=60)
    assert run.at() == max(map(math.sin, range(3)))
