"""When a value is ready, on a machine with unlimited processors.

A call is computed once, but each of its callers has the arguments ready at a time of its own. So
a moment is the later of two depths: one from the start of the run, and one from when the arguments
of the present call were ready. No depth then depends on which caller happened to ask first.
"""

from collections.abc import Iterator
from typing import NamedTuple

from eductor.tracing.labels import Site


class Chain(NamedTuple):
    """A longest chain of steps. Its last read is of `site`, if that is named.

    The chain `inside` leads to what was read, and starts where the chain `before` it ends.
    """

    depth: int
    site: Site | None = None
    inside: "Chain | None" = None
    before: "Chain | None" = None

    def longer(self, by: int) -> "Chain":
        return self if self is _NONE else Chain(self[0] + by, self[1], self[2], self[3])

    def links(self) -> Iterator[tuple[Site, int]]:
        """The named values on it, from the last back, with the depth at which each is ready."""
        waiting = [(self, 0)]
        while waiting:
            (_, site, inside, before), start = waiting.pop()
            if before:
                waiting.append((before, start))
                start += before.depth
            if inside:
                waiting.append((inside, start))
                if site:
                    yield site, start + inside.depth


_NONE, _EMPTY = Chain(-1), Chain(0)


class Moment(NamedTuple):
    in_run: Chain
    in_call: Chain

    def after(self, steps: int) -> "Moment":
        return Moment(self[0].longer(steps), self[1].longer(steps)) if steps else self

    def seen_by_caller(self, site: Site | None, arguments: "Moment") -> "Moment":
        """This moment of a value, for a reader whose `arguments` for it were ready then."""
        in_run, in_call = self
        direct = Chain(in_run.depth, site, in_run)
        if in_call is _NONE:
            return Moment(direct, _NONE)
        run, call = (
            _NONE if start is _NONE else Chain(start.depth + in_call.depth, site, in_call, start)
            for start in arguments
        )
        return Moment(run if run.depth > direct.depth else direct, call)


START = Moment(_EMPTY, _NONE)
CALLED = Moment(_EMPTY, _EMPTY)


def later(one: Moment, other: Moment) -> Moment:
    is_run_later, is_call_later = other[0][0] > one[0][0], other[1][0] > one[1][0]
    if not (is_run_later or is_call_later):
        return one
    return Moment(other[0] if is_run_later else one[0], other[1] if is_call_later else one[1])
