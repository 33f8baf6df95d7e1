from pathlib import Path

import numpy as np
import pytest

import lucid


def why(source, name=None, at=None, **options):
    with lucid.compile(source).start(**options) as run:
        return str(run.why(name, **(at or {})))


def line_with(text, tree):
    (line,) = (line for line in tree.splitlines() if text in line)
    return line


def test_a_small_tree_in_full():
    source = "g(a) where\n g(x) = x + next x;\n a = h(index);\nend"
    assert why(source, at={"time": 3}, functions={"h": lambda n: n * n}).splitlines() == [
        "g(…) at time=3 → 25      line 2",
        "├─ x at time=3 → 9       line 1, parameter",
        "│  └─ a at time=3 → 9    line 3",
        "│     └─ h(3) → 9        line 3, host function",
        "└─ x at time=4 → 16      line 1, parameter",
        "   └─ a at time=4 → 16   line 3",
        "      └─ h(4) → 16       line 3, host function",
    ]


def test_the_branch_not_taken_is_not_there():
    tree = why("if p then a else b fi where p = true; a = 1; b = 2; end")
    assert "a → 1" in tree
    assert "b →" not in tree


def test_a_million_steps_fold_into_one_line_after_a_native_run():
    with lucid.compile("s where s = 0 fby s + index; end").start(engine="native") as run:
        value = run.at(time=10**6)
        answer = run.why(time=10**6)
    assert answer.value == value
    lines = str(answer).splitlines()
    assert len(lines) == 4
    assert "… 999,998 steps of s, from time=999998 to time=1" in lines[2]
    assert "s at time=0 → 0" in lines[3]


def test_a_recurrence_is_followed_only_as_far_as_its_last_reset():
    source = "s where s = 0 fby if index mod 100 == 0 then 0 else s + 1 fi; end"
    assert "s at time=201 → 0" in why(source, at={"time": 290}).splitlines()[-1]


def test_a_recursion_folds_too():
    tree = why("f(30) where f(n) = if n < 2 then 1 else n + f(n - 1) fi; end")
    assert "… 27 steps of f, from f(n=28) to f(n=2)" in tree


def test_a_stencil_far_in_time_gives_a_small_tree():
    with lucid.load("heat.ipl").start() as run:
        answer = run.why(time=400, x=20, y=20)
        assert answer.value == run.at(time=400, x=20, y=20)
    assert len(str(answer).splitlines()) < 50
    assert "temperature at time=399, x=19, y=20" in str(answer)


@pytest.mark.parametrize(("time", "bad"), [(50, 20), (10**6, 400_000)])
def test_an_error_is_followed_to_where_it_arose(time, bad):
    tree = why(f"s where s = 0 fby s + 1 / (index - {bad}); end", at={"time": time})
    assert f"s at time={bad + 1} → error" in line_with("arises here", tree)
    assert "error: division by zero" in tree


def test_the_one_error_in_a_long_fold_is_shown():
    tree = why("sum.i(x, 1000) where dimension i; x = 1 / (i - 617); end")
    assert "x at i=617" in line_with("arises here", tree)
    assert "… 614 more of x, from i=3 to i=616" in tree


def test_eod_is_followed_to_the_end_of_an_input():
    tree = why("y where y = x + next x; end", at={"time": 2}, inputs={"x": [1, 2, 3]})
    assert "x at time=3 → eod" in line_with("eod arises here", tree)


def test_it_pulls_no_input_and_makes_no_call_that_the_run_did_not():
    calls, pulled = [], []
    inputs = {"x": (pulled.append(n) or n for n in range(1000))}
    functions = {"f": lambda n: calls.append(n) or n}
    with lucid.compile("sum.time(f(x), 100)").start(inputs, functions) as run:
        assert run.at() == run.why().value == 4950
    assert calls == pulled == list(range(100))


def test_it_sees_a_correction():
    with lucid.compile("x + 1").start({"x": [1, 2]}) as run:
        run.why(time=1)
        run.update("x", 40, time=1)
        assert "x at time=1 → 40" in str(run.why(time=1))


def test_a_clause_with_a_frozen_variable():
    tree = why("y where X is current index; y = X * 2; end", "y", {"time": 3})
    assert tree.startswith("y at current=3 → 6")


def test_text_stays_on_its_line_and_a_long_list_is_cut():
    inputs = {"t": "a\nb\x1b[2J", "xs": lucid.Input(list(range(10**5)), ())}
    tree = why("length(t) + length(xs)", inputs=inputs)
    assert r'"a\nb\x1b[2J"' in tree
    assert "(100,000 long)" in tree


def test_a_cycle_is_raised():
    with pytest.raises(lucid.CycleError):
        why("a where a = a + 1; end")


@pytest.mark.parametrize(
    ("file", "content", "spec", "place"),
    [
        ("d.csv", "a,b\n1,2\n\n3,4\n", "d.csv:b", "d.csv, row 2 (line 4), column `b`"),
        ("d.jsonl", "7\n4\n", "d.jsonl", "d.jsonl, row 2 (line 2)"),
        ("d.json", '{"a": [\n7,\n4]}', "d.json:a", "d.json, row 2, column `a`"),
        ("unused", "7\n4\n", "-", "standard input, row 2"),
    ],
)
def test_an_input_is_traced_to_its_row(command, file, content, spec, place):
    Path(file).write_text(content)
    result = command("why", "-e", "x + 1", "--input", f"x={spec}", "--at", "time=1", input=content)
    assert line_with("x at time=1 → 4", result.stdout).endswith(place)


def test_an_array_is_indexed_in_the_order_of_its_axes(command):
    np.save("m.npy", np.arange(6).reshape(2, 3))
    options = "--input", "m.j.i=m.npy", "--at", "i=2", "--at", "j=1"
    tree = command("why", "-e", "m where dimension i, j; end", *options).stdout
    assert tree == "m at j=1, i=2 → 5   m.npy, element [1, 2]\n"


def test_the_command_wants_one_value(command):
    assert "one value" in command("why", "primes.ipl", "--at", "time=0:3", status=2).stderr
    assert command("why", "primes.ipl", "--demand", 3).stdout.startswith("prime at time=2 → 5")
