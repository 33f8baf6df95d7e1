"""Random programs of the kinds that blocks are for: stencils, wavefronts, scans and folds."""

from dataclasses import replace

import numpy as np

from tests.generated.programs import LARGE, Generator, Visible, literal, name
from tests.generated.reference import EOD, ERROR

DIMENSIONS = ("time", "i", "j")


def binary(operator, a, b):
    return ("binary", operator, a, b)


def shifted(body, **shifts):
    return ("at", body, [(d, binary("+", name(d), literal(by))) for d, by in shifts.items()])


class RegularGenerator(Generator):
    def program(self):
        self.size = self.random.randint(3, 11)
        self.is_real = self.chance(0.5)
        numbers = np.random.default_rng(self.random.getrandbits(32))
        grid = numbers.integers(-5, 9, (self.size + self.pick(0, 0, 2, -1), self.size + 2))
        xs = numbers.integers(0, 6, 40) * (0.5 if self.is_real else 1)
        inputs = {
            "grid": (
                self.pick(grid, np.asfortranarray(grid), grid * 0.25, grid.astype("i2")),
                ("i", "j"),
            ),
            "xs": (
                xs if self.chance(0.6) else [None if x == 5 else x for x in xs.tolist()],
                ("time",),
            ),
        }
        seen, definitions = Visible(DIMENSIONS, tuple(inputs)), []
        for _ in range(self.random.randint(1, 3)):
            (own,) = self.fresh("v", 1)
            shape = self.pick(
                self.stencil, self.stencil, self.wavefront, self.scan, self.folded, self.pair
            )
            definitions += [("variable", *definition) for definition in shape(own, seen)]
            seen = replace(seen, values=(*seen.values, own, own))
        subject = name(own) if self.chance(0.5) else self.mix(seen, name(own))
        return ("where", subject, DIMENSIONS[1:], definitions), inputs

    def leaf(self, seen):
        if self.chance(0.03):
            return literal(self.pick(*LARGE[:5], EOD, ERROR, 0))
        if self.chance(0.4):
            return name(self.pick(*seen.values))
        if self.chance(0.5):
            product = binary("*", name(self.pick(*seen.dimensions)), literal(self.pick(3, 7)))
            return binary("mod", product, literal(5))
        return literal(self.pick(0.25, 0.5, -1.5, 1) if self.is_real else self.pick(1, 2, 3, -1))

    def mix(self, seen, *terms):
        """An expression that uses each term."""
        result = self.leaf(seen)
        for term in terms:
            a, b = self.pick((result, term), (term, result))
            if self.chance(0.2):
                test = binary(
                    self.pick("<", "==", ">="), self.leaf(seen), self.pick(a, self.leaf(seen))
                )
                result = ("if", test, a, binary("+", b, self.leaf(seen)))
            else:
                result = binary(self.pick("+", "+", "+", "-", "*", "max", "min"), a, b)
        if self.chance(0.3):
            result = binary(self.pick("mod", "%", "div", "/", "*"), result, self.leaf(seen))
        return (
            ("unary", self.pick("abs", "-", "floor", "sin"), result)
            if self.chance(0.15)
            else result
        )

    def neighbour(self, own, across, edges):
        value = name(own)
        for dimension in across:
            if edges == "cyclic":
                value = ("along", "cyclic", dimension, value, literal(self.size))
            elif edges == "within":
                value = ("along", "within", dimension, value, literal(0), literal(self.size))
        if self.chance(0.2):
            around = ("at", value, [(across[0], binary("+", name(across[0]), name("k")))])
            around = ("rescue", "if_eod", around, literal(0))
            fold = ("fold", self.pick("sum", "max"), "k", around, literal(-1), literal(2))
            return ("where", fold, ("k",), [])
        value = shifted(value, **{dimension: self.pick(-1, 0, 1) for dimension in across})
        return (
            ("rescue", "if_eod", value, self.leaf(Visible(("i",), ("j",))))
            if edges == "within"
            else value
        )

    def stencil(self, own, seen):
        across = self.pick(("i",), ("j",), ("i", "j"), ("i", "j"))
        edges = self.pick("guard", "guard", "cyclic", "within", "open")
        step = self.mix(
            seen, *(self.neighbour(own, across, edges) for _ in range(self.pick(1, 2, 3)))
        )
        if edges == "guard":
            for dimension in across:
                low = binary(self.pick("<=", "<="), name(dimension), literal(0))
                high = binary(">=", name(dimension), literal(self.size - 1))
                step = (
                    "if",
                    ("logic", "or", low, high),
                    self.pick(name(own), self.leaf(seen)),
                    step,
                )
        if self.chance(0.2):
            step = ("along", "fby", "time", self.mix(seen), step)
        return [(own, ("along", "fby", "time", self.mix(seen, name("grid")), step))]

    def wavefront(self, own, seen):
        steps = {
            dimension: self.pick(-1, -1, 1) for dimension in self.pick(("i", "j"), ("time", "j"))
        }
        first, second = steps
        reads = [{first: steps[first]}, {second: steps[second]}, steps, {second: 2 * steps[second]}]
        body = self.mix(seen, *(shifted(name(own), **by) for by in self.random.sample(reads, 2)))
        for dimension, step in steps.items():
            ends = binary("<=", name(dimension), literal(0))
            ends = ends if step < 0 else binary(">=", name(dimension), literal(self.size))
            body = ("if", ends, self.mix(seen), body)
        return [(own, body)]

    def scan(self, own, seen):
        along, across = self.random.sample(DIMENSIONS, 2)
        earlier = name(own)
        match self.random.randrange(5):
            case 0:  # a whole row of the step before
                earlier = ("fold", self.pick("sum", "min"), across, earlier, literal(self.size))
            case 1:  # everything so far
                earlier = ("fold", "max", along, earlier, binary("+", name(along), literal(1)))
            case 2:  # a place that the data picks
                place = binary(
                    "%", ("unary", "floor", self.mix(seen, name(across))), literal(self.size)
                )
                earlier = ("at", earlier, [(across, place)])
            case 3:  # a distance back that the data picks
                distance = binary("%", ("unary", "floor", self.mix(seen)), literal(3))
                earlier = ("at", earlier, [(along, binary("-", name(along), distance))])
        return [(own, ("along", "fby", along, self.mix(seen), self.mix(seen, earlier)))]

    def pair(self, own, seen):
        (other,) = self.fresh("w", 1)
        along = self.pick(*DIMENSIONS)
        step = self.mix(seen, name(own), name(other))
        return [
            (own, ("along", "fby", along, self.mix(seen), step)),
            (
                other,
                self.pick(
                    self.mix(seen, name(own)), ("along", "fby", along, self.leaf(seen), step)
                ),
            ),
        ]

    def folded(self, own, seen):
        dimension = self.pick(*DIMENSIONS)
        here = name(dimension)
        bounds = self.pick(
            [literal(self.size + 6)],
            [literal(-1), literal(2)],
            [binary("-", here, literal(9)), binary("+", here, literal(1))],
            [
                binary("max", literal(0), binary("-", here, literal(2))),
                binary("+", here, literal(1)),
            ],
            [name(self.pick(*DIMENSIONS))],
        )
        body = self.mix(seen, name(self.pick(*seen.values)), here)
        function = self.pick(
            "sum", "sum", "mean", "min", "max", "argmax", "product", "count", "any", "find"
        )
        if function in ("count", "any", "find"):
            body = binary(">", body, literal(2))
        fold = ("fold", function, dimension, body, *bounds)
        return [(own, ("if", fold, literal(1), literal(2)) if function == "any" else fold)]
