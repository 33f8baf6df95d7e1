import gc
import io
import json
import signal
from collections import Counter
from itertools import pairwise
from pathlib import Path

import pytest

import lucid

NATURALS = "n where n = 0 fby n + 1; end"
SLOW = "import time\ndef slow(n):\n    time.sleep(0.02)\n    return n * n\n"


def traced(source, count=1, inputs=None, **request):
    seen = []
    lucid.run(source, count, inputs=inputs, trace=lucid.Trace(seen.append, **request))
    return seen


def test_the_tree(command):
    assert command("trace", "fibonacci.ipl", "--at", "time=3").stdout.splitlines() == [
        "fib at time=3 → 2   (computed, line 5)",
        "│ fib at time=1 → 1   (computed, line 5)",
        "│ fib at time=2 → 1   (computed, line 5)",
        "│ │ fib at time=0 → 0   (computed, line 5)",
        "│ │ fib at time=1 → 1   (from the warehouse, line 5)",
    ]


def test_a_record_has_every_fact(records):
    first, root = records("-e", "f(2) where\n  f(n) = n; end")
    assert first == {
        "id": 1,
        "parent": 0,
        "depth": 1,
        "variable": "n",
        "role": "parameter",
        "context": {},
        "calls": ["f"],
        "value": 2,
        "outcome": "computed",
        "line": 1,
        "column": 3,
    }
    assert (root["variable"], root["role"], root["parent"], root["line"]) == ("f", "call", None, 2)


@pytest.mark.parametrize("name", ["primes", "primes_recursive", "hamming", "fibonacci"])
def test_a_trace_changes_no_value_and_has_only_the_users_names(name):
    program, seen = lucid.load(f"{name}.ipl"), []
    assert program.start(trace=seen.append).take(8) == program.start().take(8)
    for record in seen:
        assert record["variable"] in program.source + "the subject"
        assert set(record["context"]) <= {"time", "i"}


def test_an_argument_belongs_to_its_caller():
    source = "f(a, 2) where a = index; f(x, n) = if n < 1 then x else f(next x, n - 1) fi; end"
    paths = [(r["variable"], len(r["calls"])) for r in traced(source, only=["x", "a"])]
    assert paths == [("a", 0), ("x", 1), ("x", 2), ("x", 3)]


def test_a_shared_look_up_is_shown_for_each_reader():
    seen = traced("y where y = index + first x; x = index; end", 3, only=["x"])
    assert [record["outcome"] for record in seen] == ["computed", "warehouse", "warehouse"]


def test_filters(records):
    everything = records("primes.ipl", "--demand", 6)

    def facts(found):
        return [(r["variable"], r["context"], r["value"], r["depth"]) for r in found]

    for options, keeps in [
        (["--only", "row"], lambda r: r["variable"] == "row"),
        (["--depth", 1], lambda r: r["depth"] <= 1),
        (["--where", "i=1:3"], lambda r: r["context"].get("i") in (1, 2)),
    ]:
        kept = records("primes.ipl", "--demand", 6, *options)
        assert facts(kept) == facts(filter(keeps, everything)) != []
        assert {r["parent"] for r in kept} <= {None, *(r["id"] for r in kept)}


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--only", "rwo"], "did you mean `row`?"),
        (["--where", "j=1"], "no dimension `j`"),
        (["--where", "i=one"], "DIM=K"),
        (["--show", "nobody"], "no variable `nobody`"),
    ],
)
def test_a_mistake_leaves_no_file(command, options, complaint):
    result = command("trace", "primes.ipl", *options, "--output", "t.html", status=2)
    assert complaint in result.stderr
    assert not list(Path().glob("*t.html*"))


def test_a_chain_deeper_than_the_tree_holds_back(command):
    lines = command("trace", "-e", NATURALS, "--at", "time=12000").stdout.splitlines()
    assert lines[0] == "n at time=12000 …"
    assert lines[-1] == "n at time=12000 → 12000   (computed, line 1)"
    assert sum("→" in line for line in lines) == 12001
    assert max(map(len, lines)) < 120


@pytest.mark.parametrize("format", ["text", "jsonl", "perfetto"])
def test_memory_does_not_grow_with_the_trace(format):
    class Sink:
        def write(self, text):
            pass

    def objects_after(count):
        run.array(time=range(count - 2000, count))
        gc.collect()
        return sum(type(found).__name__ == "Demand" for found in gc.get_objects())

    with lucid.compile(NATURALS).start(trace=lucid.Trace(Sink(), format)) as run:
        assert objects_after(2000) == objects_after(4000) < 10


def test_an_endless_trace_streams_and_ctrl_c_ends_it(dialogue):
    tracing = dialogue("trace", "-e", NATURALS, "--format", "perfetto")
    tracing.expect("n at time=500")
    tracing.process.send_signal(signal.SIGINT)
    tracing.expect("\n]}\n")
    assert tracing.status() == 130


def test_a_cycle_leaves_its_demands_unfinished(records):
    seen = records("-e", "a where a = b + 1; b = a; end", status=1)
    assert {(r["variable"], r["outcome"]) for r in seen} == {
        ("a", "unfinished"),
        ("b", "unfinished"),
    }


def test_values_that_json_has_no_form_for(records):
    source = "1 / 0 fby 2 ** 5000 fby [1..500] fby 1e308 * 10 fby [[true], []] fby eod"
    error, huge, long, *others = (record["value"] for record in records("-e", source))
    assert error == {"error": "division by zero"}
    assert huge.keys() == long.keys() == {"abridged"}
    assert others == ["Infinity", [[True], []], None]


def test_dot_has_a_node_for_each_value_and_keeps_text_as_text(command):
    source = r't where t = "\"]; x \\N &lt;" fby t; end'
    lines = command("trace", "-e", source, "--demand", 2, "--format", "dot").stdout.splitlines()
    assert lines[2] == r'  d0 [label="t at time=0\n\"\\\"]; x \\\\N &amp;lt;\""];'
    assert lines[3] == "  d1 -> d0 [style=dashed];"
    assert len(lines) == 6


def test_each_worker_has_a_lane_and_tasks_keep_their_own_trees(command):
    Path("hosts.py").write_text(SLOW)
    source = "sum.i(y, 40) where dimension i; y = slow(x) + slow(x + 100) + x; x = i; end"
    command("trace", "-e", source, "--functions", "hosts.py", "--workers", 2, "--output", "t.json")
    slices = [e for e in json.loads(Path("t.json").read_text())["traceEvents"] if e["ph"] == "X"]
    on_workers = [event for event in slices if event["pid"] == 2]
    assert len(on_workers) == 80
    assert {event["cat"] for event in on_workers} == {"worker"}
    lanes = {(event["tid"], event["args"]["worker"]) for event in on_workers}
    assert len(lanes) == len(dict(lanes)) > 0
    for lane in dict(lanes):
        times = sorted((e["ts"], e["ts"] + e["dur"]) for e in on_workers if e["tid"] == lane)
        assert all(earlier[1] <= later[0] for earlier, later in pairwise(times))
    seen = {event["args"]["id"]: event["args"] for event in slices}
    for record in seen.values():
        if record["variable"] in ("x", "slow") and record["parent"] is not None:
            assert seen[record["parent"]]["context"] == record["context"]
    outcomes = Counter(r["outcome"] for r in seen.values() if r["variable"] == "y")
    assert outcomes["computed"] == 40


def test_a_repeated_host_call_comes_from_the_warehouse():
    seen = []
    lucid.run("f(index div 2)", 3, functions={"f": abs}, trace=seen.append)
    calls = [(r["arguments"], r["outcome"]) for r in seen if r["role"] == "host"]
    assert calls == [([0], "computed"), ([0], "warehouse"), ([1], "computed")]


def test_the_destinations_of_the_python_api(capsys):
    file = io.StringIO()
    lucid.run(NATURALS, 1, trace=file)
    lucid.run(NATURALS, 1, trace=True)
    assert file.getvalue() == capsys.readouterr().err == "n at time=0 → 0   (computed, line 1)\n"
    lucid.compile(NATURALS).start(trace="t.jsonl").take(2)  # never closed
    gc.collect()
    assert len(Path("t.jsonl").read_text().splitlines()) == 3
    with pytest.raises(lucid.InputError, match="a path, a text file or a callable"):
        lucid.run(NATURALS, 1, trace=3)


@pytest.mark.parametrize("correction", [5, "text"])
def test_a_trace_goes_on_after_a_correction(correction):
    seen = []
    with lucid.compile("x").start({"x": [1, 2]}, trace=seen.append) as run:
        run.take(2)
        run.update("x", correction, time=1)
        run.at(time=1)
        run.why(time=0)
    assert [(r["id"], r["value"]) for r in seen] == [(0, 1), (1, 2), (2, correction)]
