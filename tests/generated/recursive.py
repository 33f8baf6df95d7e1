"""Random recursions over streams, lists and text, held to the Python back end."""

from collections import Counter
from contextlib import contextmanager
from unittest.mock import patch

import lucid

# By the kind of value: number, boolean, list, list of lists, text. `$n` is a number, and so on.
FORMS = {
    "n": """$n + $n; $n * $n; $n - $n; $n / 2; $n mod 3; max($n, $n); length($l); length($t); hd $l;
        $l[$i]; sum($l); product(take(min(3, length(xs)), xs)); max($l); min_index($l); mean($l);
        count($l > $n); char_code(hd $t); $m[0][$i]; if_error($n, 7); if_eod($n, 2); next $n;
        $n fby $n; first $n; $n wvr time mod 2 == 1; $n upon $b; sum.d($n + d, 3); doubled($n)""",
    "b": """$n < $n; $t < $t; $t == $t; $l eq $l; $m ne $m; isnull $l; $b and $b; $b or $b; not $b;
        any($l == $n); all($l < $n); iserror $n; isnumber $l; isstring $t; $t ge $t; $t eq $n""",
    "l": """[$n, $n]; $n :: $l; tl $l; $l ++ $l; $l + $n; -$l; xs * xs; [$i..$i + 20]; sort($l);
        [$n + v for v in $l]; [v for v in $l if v > $n]; flatten($m); hd $m; rotate($l, $i - 2);
        take($i, $l); drop($i, $l); rep($l, $n, $i); dist($n, $i); plus_scan($l); get($l, [$i, 0]);
        pack(xs, xs > $n); pack_index($l > $n); put([$n], [$i], $l); iseq($i, 2, 9); sum($m);
        doubled($l); collect.d($n * d, $i); [char_code(c) for c in $t]; $l fby $l; last($m);
        const_put($n, [$i], $l); permute([$n, $n], [1, $i]); subseq($l, 1, $i); [$n, nothing]""",
    "m": """[$l, $l]; $l :: $m; $m * $n; bottop($l); split(xs, xs < $n); sort($m); transpose($m);
        [$l for _ in take(min(2, length(xs)), xs)]; $m ++ $m; doubled($m); [[$t, $n], [$b]];
        partition($l, [1, length(xs) - 1])""",
    "t": """$t ^ $t; tl $t; $t[$i]; substr($t, 1, $i); sort($t); take($i, $t); rotate($t, 1);
        flatten([$t, $t]); rep($t, "z", $i); code_char(97 + $i); max($t); cons("q", $t); next $t""",
}
LEAVES = {
    "n": "0; 1; 2.5; 7; k; k; x; x; time; 4611686018427387904",
    "i": "0; 1; 1; 2; k",
    "b": "true; false; k > 1",
    "l": "xs; xs; xs; [3, 1, 2]; []; [1.5, 2]; [0..40]",
    "m": "[xs, xs]; [[1, 2], [4, 3]]; [[2.5], []]",
    "t": 'w; w; name; "abc"; ""; "né😀"',
}
PARAMETERS = {"x": "n", "xs": "l", "w": "t"}


def expression(random, kind, depth):
    if random.random() < 0.01:
        kind = random.choice("nblmt")
    forms = FORMS[kind] if depth and kind in FORMS else LEAVES[kind]
    start, *holes = random.choice(forms.split(";")).strip().split("$")
    filled = (expression(random, hole[0], max(0, depth - 1)) + hole[1:] for hole in holes)
    return f"({start}{''.join(filled)})"


def program(random):
    def call():
        arguments = (
            expression(random, kind, 1) if random.random() < 0.6 else name
            for name, kind in PARAMETERS.items()
        )
        return f"f(k - 1, {', '.join(arguments)})"

    def part():
        return f"if_error({expression(random, random.choice('nblllmt'), 2)}, k)"

    step = random.choice(
        [f"{part()} :: {call()}", f"{call()} ++ {call()}", f"[{part()}] fby {call()}"]
    )
    base = expression(random, random.choice("lm"), 1)
    return f"""f(3, numbers, given, name) where
      dimension d;
      f(k, x, xs, w) = if k == 0 then {part()} :: {part()} :: {base} else {step} fi;
      doubled(a: s) = if a == 1 then nothing else 2 * a fi;
      last(a: [s]) = a[length(a) - 1];
    end"""


@contextmanager
def frequent_collections():
    with patch.multiple("eductor.recursion.machine", NURSERY=0, FIRST_WINDOW=1):
        yield


def is_compiled(run):
    """Whether native code took the demand, and never gave it up."""
    recursion = run._session.engine.recursion
    return bool(recursion and recursion.steps and not recursion.reasons)


def shown(value):
    return value.explain() if isinstance(value, lucid.Error) else repr(value)


def compare_recursions(random):
    source = program(random)
    numbers = [random.choice([1, 2, 5, -3, 2.5, None, 0]) for _ in range(12)]
    inputs = {
        "numbers": numbers,
        "given": lucid.Input([random.randint(0, 5) for _ in range(random.choice([3, 35]))], ()),
        "name": ["stream", "of", "words", "and", "more"] * 3,
    }
    compiled = lucid.compile(source)

    def values(engine):
        with compiled.start(inputs, engine=engine, errors="keep", timeout=20) as run:
            return [run.at(time=time) for time in (0, 1, 4, 2)], is_compiled(run)

    expected, _ = values("python")
    with frequent_collections():
        got, is_native = values("native")
    assert [*map(shown, got)] == [*map(shown, expected)], f"{source}\n{inputs}"
    return Counter(
        programs=1,
        native=is_native,
        lists=sum(type(value) is list for value in got),
        errors=sum(isinstance(value, lucid.Error) for value in got),
    )
