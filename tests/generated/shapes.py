"""Random programs, one family for each shape of loop that the compiler knows.

Each defines `v` over `time`, `i` and `j`, from the inputs `xs` (along time), `a` (along i), `b`
(along j), `grid` (along both), the small whole numbers `keys` (along i), and the size `n`.
"""

import numpy as np

import lucid

DTYPES = ["f8", "f8", "f8", "i8", "i8", "f4", "f2", "i1", "u1", "i2", "u4", "u8", ">f8", ">i4"]


class Shapes:
    def __init__(self, random):
        self.random = random
        self.size = random.choice([5, 9, 12, 20, 37])
        self.is_real = random.random() < 0.5

    def program(self, family):
        definitions = getattr(self, family)()
        return f"v where\n  dimension i, j, k;\n  {definitions}\nend"

    def inputs(self, are_plain=False):
        """Those that `are_plain` can be read where they lie."""
        numbers = np.random.default_rng(self.random.getrandbits(32))
        n = self.size

        def data(*shape):
            dtype = np.dtype(self.pick(*DTYPES[:6] if are_plain else DTYPES))
            values = numbers.integers(0 if dtype.kind == "u" else -4, 9, shape)
            array = (values * (0.25 if dtype.kind == "f" else 1)).astype(dtype)
            spot = tuple(self.random.randrange(length) for length in shape)
            match self.random.randrange(16):
                case 0:
                    return np.asfortranarray(array)
                case 1:
                    return array[::-1].copy()[::-1]
                case 2 | 3 | 4 if not are_plain:
                    objects = array.astype(object)
                    objects[spot] = self.pick(None, None, 1, 0.5, -0.0, 2**62, np.nan)
                    return objects.tolist()
            return array

        return {
            "n": n,
            "xs": data(70),
            "a": lucid.Input(data(n + self.pick(0, 1, 1)), ("i",)),
            "b": lucid.Input(data(n + 1), ("j",)),
            "grid": lucid.Input(data(n + 1, n + 1), ("i", "j")),
            "keys": lucid.Input(numbers.integers(self.pick(0, 0, 0, -1), n, n + 1), ("i",)),
        }

    def changed(self, data):
        """An input of the same type and layout, with other values."""
        if not isinstance(data, np.ndarray):
            return data + self.pick(0, 0, 0, 0, -1)
        odd = {"f": (np.nan, -0.0, np.inf, 0.5), "b": (True,)}.get(data.dtype.kind)
        odd = odd or (0, 1, 100, np.iinfo(data.dtype).min, np.iinfo(data.dtype).max)
        data[...] = np.random.default_rng(self.random.getrandbits(32)).permutation(data)
        if self.random.random() < 0.1:
            data[tuple(map(self.random.randrange, data.shape))] = self.pick(*odd)
        return data

    def pick(self, *choices):
        return self.random.choice(choices)

    def constant(self):
        return (
            self.pick("0.5", "-0.25", "1", "0", "2.0")
            if self.is_real
            else self.pick("1", "2", "0", "-1")
        )

    def mix(self, *terms):
        """An expression that uses each term, and seldom grows fast."""
        result, *rest = self.random.sample(terms, len(terms))
        for term in rest:
            form = self.pick(
                *["({} + {})"] * 4,
                *["({} - {})", "max({}, {})", "min({}, {})"] * 2,
                f"({self.constant()} * {{}} + {{}})",
                "(if {0} < {1} then {1} else {0} - 1 fi)",
                "(if_error({} / {}, 0))",
                "(if_eod({}, 1) + abs({}))",
                "({} * {} % 7)",
                self.pick("({} div 2 ** ({} % 5))", "({} + 2 ** ({} % 68 - 2) % 3)"),
            )
            result = form.format(result, term)
        return self.pick(*["{}"] * 5, "({} mod 11)", "({} / 2)", "floor({})", "max(0, {})").format(
            result
        )

    def fold(self):
        return self.pick("sum", "sum", "min", "max", "mean", "argmax", "argmin")

    def triangle(self):
        inner = self.mix("v@{j: k}", self.pick("v@{i: j, j: k}", "grid@{i: k}"))
        rest = self.mix("grid", f"sum.k({inner}, j) % 5")
        below = self.mix("rest", "v@{i: j}")
        return f"""rest = {rest};
  v = if j > i then {self.constant()} elseif j == i then rest else {below} fi;"""

    def interval(self):
        split = self.mix("v@{j: k}", "v@{i: k + 1}", "a@{i: k}")
        step = self.mix(f"{self.pick('min', 'max')}.k({split}, i, j)", "next.i prev.j v")
        return f"v = if j <= i then {self.mix('a', self.constant())} else {step} fi;"

    def wavefront(self):
        i, j = self.pick("prev", "prev", "next"), self.pick("prev", "prev", "next")
        ends = {"prev": "{} <= 0", "next": "{} >= n - 1"}
        edge = f"{ends[i].format('i')} or {ends[j].format('j')}"
        edge += self.pick("", "", " or abs(i - j) > 3", " or j > i + 2")
        step = self.mix(f"{i}.i w", f"{j}.j w", f"{i}.i {j}.j w", self.pick("a", "b", "a + b"))
        subject = self.pick(
            "w", "w@{i: n - 1, j: n - 1}", "w@{i: 1, j: 0}", "max.i(max.j(w, n), n)"
        )
        return f"w = if {edge} then {self.mix('i', self.constant())} else {step} fi; v = {subject};"

    def sweeps(self):
        if self.pick(True, False):
            near = self.mix(
                "prev.i v", "prev.j v", "prev next.i v", self.pick("prev v", "prev.i next.j v")
            )
            edge = "time <= 0 or i == 0 or j == 0 or i >= n - 1 or j >= n - 1"
            return f"v = if {edge} then grid else {near} fi;"
        return f"""down = v fby.i {self.mix("down", "next.i v")};
  up = if i >= n - 1 then down else {self.mix("next.i up", "down")} fi;
  v = {self.mix("a", "j")} fby up;"""

    def stencil(self):
        """One or two grids that are stepped together, and read at the end."""

        def near(name):
            moves = ("prev.i", "next.i", "prev.j", "next.j", "next.i prev.j", "prev.i prev.i", "")
            return [f"{move} {name}" for move in self.random.sample(moves, 2)]

        edge = f"i < 2 or j < 1 or i >= {self.pick('n', '4 * n', '4 * n - j')} or j >= n - 1"
        start = self.pick("grid@{i: i % n}", "i * j % 5", "b")
        other = self.pick("w", "u", "next u", "(1 fby w)")
        return f"""u = i % 3 fby if {edge} then u else {self.mix("u", *near("w"))} % 9 fi;
  w = {start} fby if {edge} then w else {self.mix(*near("w"), *near(other))} % 9 fi;
  v = sum.k(w@{{time: {self.pick(7, 10, 13)}, i: i + k * n}}, 4);"""

    def choice(self):
        """Each step searches its own state for the place to change."""
        test = self.pick("w == min.i(w, n)", "w >= max.i(w, 3)", "i >= n - 1 or w > xs", "i > w")
        return f"""chosen = i asa.i ({test});
  w = {self.pick("a", "i % 3", "0.0")} fby if i == chosen then {self.mix("w", "xs")} else w fi;
  v = {self.pick("w", "chosen", "w @.i chosen")};"""

    def torus(self):
        step = self.mix("prev.i w", "next.j w", "next.i prev.j w")
        return self.pick(
            f"w = v; v = cyclic.i(cyclic.j(grid fby {step}, n), n);",
            f"w = cyclic.i(cyclic.j(v, n), n); v = grid fby {step};",
            f"w = v@{{i: max(0, min(i, n - 1)), j: j % n}}; v = grid fby {step};",
            f"w = v@{{i: (i + n) mod n, j: (j + n - 1) % n}}; v = grid fby {step};",
        )

    def gather(self):
        read = self.pick(
            "v@{i: keys}",
            "v@{j: keys, i: j}",
            "if keys@{i: time % n} > j then v else v@{j: j - keys@{i: time % n}} fi",
            "v@{j: max(-3, j - keys)}",
            f"{self.fold()}.k(v@{{i: keys@{{i: k}}}}, keys div 2, keys + 1)",
            "v @ time - keys mod 3",
        )
        return f"v = {self.mix('i', 'j', self.constant())} fby {self.mix(f'({read})', 'v')};"

    def search_in_a_point(self):
        step = self.mix("z", "i", self.pick("j", "c", "xs", "b"))
        test = f"{self.pick('z > 9', 'z * z > 50', 'z == c')} or k >= {self.pick('n', '25', 'j')}"
        subject = self.pick(
            f"{self.pick('k', 'z', 'z + c', 'next.k z', 'prev.k z')} asa.k {test}",
            f"if a > 0 then z asa.k {test} else 0 fi",
            "if_eod(find.k(z > 9, n), -1)",
            "if any.k(z > 9, 2, 20) then 1 else 0 fi",
            f"{self.fold()}.k(within.k(z, 0, n))",
        )
        return f"c = 0 fby.k c + 1; z = {self.mix('a', 'j')} fby.k {step}; v = {subject};"

    def search_around_a_grid(self):
        step = self.mix("u", "prev.i u", "next.j u")
        test = self.pick("max.i(max.j(abs(next u - u), n), n) < 2", "sum.i(u@{j: 1}, n) > 60")
        return f"""u = grid fby if i <= 0 or j >= n - 1 then u else {step} fi;
  v = {self.pick("u", "next u", "u + time")} asa {test} or time == 9;"""

    def filter(self):
        test = self.pick("xs > 0", "next xs > xs", "s mod 3 != 0", "time % (i + 2) == 0", "xs > b")
        kept = self.pick("xs", "s", "time")
        filtered = f"({kept} {self.pick('wvr', 'wvr', 'upon')} {test})"
        return f"s = 1 fby (3 * s + time) mod 17; w = {filtered}; v = {self.mix('w', 'first w')};"

    def tiny(self):
        width = self.pick(2, 3)
        turn = self.pick(f"(k + 1) % {width}", f"{width - 1} - k", "0", f"floor(abs(xs)) % {width}")
        step = self.mix(f"s@{{k: {turn}}}", f"{self.fold()}.k(s, {width})", "xs", "k")
        return f"s = {self.mix('k', 'i')} fby {step}; v = s@{{k: j % {width}}};"

    def recursion(self):
        step = self.mix("f(p - 1, q)", f"f(p - 1, q - {self.pick('1', '2', 'keys@{i: p}')})", "p")
        return f"f(p, q) = if p <= 0 or q <= 0 then q else {step} fi; v = f(i, j);"

    def scatter(self):
        key = self.pick("floor(xs)", "floor(2 * xs) + 3", "time mod 7", "floor(if_error(xs, -1))")
        test = f"{key} == i" + self.pick("", "", " and time % 3 == j", " and xs > b", " - 1")
        bounds = self.pick(", 70", ", 3, 50", ", j", ", 90", *[""] * 4 * ("xs" in key))
        return self.pick(
            f"v = count.time({test}{bounds});",
            f"v = sum.time(if {test} then xs else {self.pick('0', '0.0')} fi{bounds});",
        )

    def window(self):
        bounds = self.pick(
            "time + 1",
            "2, time + i",
            "max(0, time - 5), time + 1",
            "time, time + n",
            "time - 3, time + 20",
            "time, 40",
        )
        element = self.pick("xs", self.mix("xs", "i"), self.mix("s", "xs"))
        fold = self.pick(
            f"{self.fold()}.time({element}, {bounds})", f"count.time({element} > 1, {bounds})"
        )
        return f"s = 0 fby {self.mix('s', 'time')}; v = {fold};"

    def total(self):
        subject = self.pick(
            f"{self.fold()}.time({self.mix('s', 'xs')})",
            f"{self.fold()}.time({self.mix('xs', 'j')})",
            f"{self.fold()}.time(s, 3, 60)",
            f"{self.fold()}.k(grid@{{j: k}} * grid@{{i: k}}, n)",
            "s @ 2 * time",
            "s @ count.time(xs > 0)",
        )
        return f"s = {self.mix('a', self.constant())} fby {self.mix('s', 'xs')}; v = {subject};"


FAMILIES = [
    "triangle", "interval", "wavefront", "sweeps", "torus", "gather", "search_in_a_point",
    "search_around_a_grid", "filter", "tiny", "recursion", "scatter", "window", "total",
    "choice", "stencil",
]  # fmt: skip
