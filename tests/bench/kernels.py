"""Everyday array programs, one or more for each kind of loop, beside the same loops for Numba.

A kernel's `inputs(random, scale)` gives constants, and arrays with the names of their dimensions.
At scale 10 there is ten times the work.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Kernel(NamedTuple):
    kind: str
    source: str
    inputs: Callable
    box: Callable  # from the plain inputs to the demanded ranges; none for a single value
    loops: Callable


KERNELS = {}


def kernel(kind, source, inputs, box=lambda **_: {}):
    def register(loops):
        KERNELS[loops.__name__] = Kernel(kind, source, inputs, box, loops)
        return loops

    return register


def side(length, scale, power):
    return round(length * scale ** (1 / power))


def square(random, n):
    return random.random((n, n)) + n * np.eye(n)


@kernel(
    "triangle",
    """lu where
         dimension i, j, k;
         rest = a - sum.k(lu@{j: k} * lu@{i: k}, min(i, j));
         lu = if i > j then rest / lu@{i: j} else rest fi;
       end""",
    lambda r, s: {"a": (square(r, side(450, s, 3)), "i j")},
    lambda a: {"i": range(len(a)), "j": range(len(a))},
)
def lu_factors(a):
    lu = np.zeros_like(a)
    for i in range(len(a)):
        for j in range(len(a)):
            total = 0.0
            for k in range(min(i, j)):
                total += lu[i, k] * lu[k, j]
            lu[i, j] = (a[i, j] - total) / lu[j, j] if i > j else a[i, j] - total
    return lu


@kernel(
    "backwards",
    """value@{step: 0, up: 0} where
         dimension step, up;
         price = 100 * 1.002 ** (2 * up - step);
         hold = 0.49995 * next.step (value + next.up value);
         value = if step == n then max(strike - price, 0) else hold fi;
       end""",
    lambda r, s: {"n": side(9000, s, 2), "strike": 100 + r.random()},
)
def option_lattice(n, strike):
    value = np.maximum(strike - 100 * 1.002 ** (2.0 * np.arange(n + 1) - n), 0.0)
    for step in range(n - 1, -1, -1):
        for up in range(step + 1):
            value[up] = 0.49995 * (value[up] + value[up + 1])
    return value[0]


@kernel(
    "band, skewed",
    """score@{i: n, j: n} where
         dimension i, j;
         gain = if prev.i a == prev.j b then 1 else -1 fi;
         score = if i == 0 or j == 0 then -(i + j)
                 elseif i - j > 200 or j - i > 200 then -1000000
                 else max(prev.i prev.j score + gain, prev.i score - 1, prev.j score - 1) fi;
       end""",
    lambda r, s: {
        "n": (n := 40_000 * s),
        "a": (r.integers(0, 4, n), "i"),
        "b": (r.integers(0, 4, n), "j"),
    },
)
def banded_alignment(n, a, b):
    old, new = -np.arange(n + 2), np.empty(n + 2, np.int64)
    for i in range(1, n + 1):
        low, high = max(1, i - 200), min(n, i + 200)
        new[low - 1], new[high + 1] = (-i if low == 1 else -1000000), -1000000
        for j in range(low, high + 1):
            gain = 1 if a[i - 1] == b[j - 1] else -1
            new[j] = max(old[j - 1] + gain, old[j] - 1, new[j - 1] - 1)
        old, new = new, old
    return old[n]


@kernel(
    "cyclic",
    """u @ steps where
         dimension x, y;
         ring = cyclic.x(cyclic.y(u, n), n);
         around = prev.x ring + next.x ring + prev.y ring + next.y ring;
         u = start fby u + 0.2 * (around - 4 * u) + 0.01 * u * (1 - u * u);
       end""",
    lambda r, s: {"n": 256, "steps": 600 * s, "start": (r.random((256, 256)) - 0.5, "x y")},
    lambda n, **_: {"x": range(n), "y": range(n)},
)
def phase_field(n, steps, start):
    u, v = start.copy(), start.copy()
    for _ in range(steps):
        for x in range(n):
            for y in range(n):
                c = u[x, y]
                around = u[x - 1, y] + u[(x + 1) % n, y] + u[x, y - 1] + u[x, y + 1 - n]
                v[x, y] = c + 0.2 * (around - 4 * c) + 0.01 * c * (1 - c * c)
        u, v = v, u
    return u


@kernel(
    "sweeps in a step",
    """h @ steps where
         dimension i, j;
         ex = 0 fby if j == 0 then ex else ex - 0.5 * (h - prev.j h) fi;
         ey = 0 fby if i == 0 then ey else ey - 0.5 * (h - prev.i h) fi;
         curl = next (next.j ex - ex + next.i ey - ey);
         h = start fby if i < n - 1 and j < n - 1 then h - 0.7 * curl else h fi;
       end""",
    lambda r, s: {"n": 400, "steps": 200 * s, "start": (r.random((400, 400)), "i j")},
    lambda n, **_: {"i": range(n), "j": range(n)},
)
def electromagnetic(n, steps, start):
    h, ex, ey = start.copy(), np.zeros((n, n)), np.zeros((n, n))
    for _ in range(steps):
        for i in range(n):
            for j in range(1, n):
                ex[i, j] -= 0.5 * (h[i, j] - h[i, j - 1])
        for i in range(1, n):
            for j in range(n):
                ey[i, j] -= 0.5 * (h[i, j] - h[i - 1, j])
        for i in range(n - 1):
            for j in range(n - 1):
                h[i, j] -= 0.7 * (ex[i, j + 1] - ex[i, j] + ey[i + 1, j] - ey[i, j])
    return h


@kernel(
    "a grid beyond the cache",
    """u @ steps where
         dimension x, y;
         inside = x > 0 and y > 0 and x < n - 1 and y < n - 1;
         mean = 0.25 * (prev.x u + next.x u + prev.y u + next.y u);
         u = start fby if inside then mean else u fi;
       end""",
    lambda r, s: {"n": 3000, "steps": 24 * s, "start": (r.random((3000, 3000)), "x y")},
    lambda n, **_: {"x": range(n), "y": range(n)},
)
def large_plate(n, steps, start):
    u, v = start.copy(), start.copy()
    for _ in range(steps):
        for x in range(1, n - 1):
            for y in range(1, n - 1):
                v[x, y] = 0.25 * (u[x - 1, y] + u[x + 1, y] + u[x, y - 1] + u[x, y + 1])
        u, v = v, u
    return u


@kernel(
    "shifts from data",
    """ways@{kind: n, amount: total} where
         dimension kind, amount;
         ways = if amount < 0 then 0 elseif amount == 0 then 1 elseif kind == 0 then 0
                else (prev.kind ways + ways@{amount: amount - prev.kind coin}) mod 1000003 fi;
       end""",
    lambda r, s: {"n": 200, "total": 50_000 * s, "coin": (r.integers(1, 500, 200), "kind")},
)
def coin_change(n, total, coin):
    ways = np.zeros(total + 1, np.int64)
    ways[0] = 1
    for kind in range(n):
        for amount in range(coin[kind], total + 1):
            ways[amount] = (ways[amount] + ways[amount - coin[kind]]) % 1000003
    return ways[total]


@kernel(
    "bounds from data",
    """far @ 20 where
         dimension node, arc;
         offer = min.arc(far@{node: tail} + length, first_arc, next.node first_arc);
         far = if node == 0 then 0.0 else 1e9 fi fby min(far, offer);
       end""",
    lambda r, s: {
        "first_arc": (6 * np.arange((n := 100_000 * s) + 1), "node"),
        "tail": (r.integers(0, n, 6 * n), "arc"),
        "length": (r.random(6 * n), "arc"),
    },
    lambda first_arc, **_: {"node": range(len(first_arc) - 1)},
)
def shortest_paths(first_arc, tail, length):
    far = np.full(len(first_arc) - 1, 1e9)
    far[0], new = 0.0, far.copy()
    for _ in range(20):
        for node in range(len(far)):
            best = far[node]
            for arc in range(first_arc[node], first_arc[node + 1]):
                best = min(best, far[tail[arc]] + length[arc])
            new[node] = best
        far, new = new, far
    return far


@kernel(
    "a search in a point",
    """root asa.k abs(root * root * root - x) < 1e-9 * x where
         dimension k;
         root = x fby.k (2 * root + x / (root * root)) / 3;
       end""",
    lambda r, s: {"x": (1 + 1000 * r.random(600_000 * s), "time")},
    lambda x: {"time": range(len(x))},
)
def cube_roots(x):
    roots = np.empty_like(x)
    for t in range(len(x)):
        root = x[t]
        while not abs(root * root * root - x[t]) < 1e-9 * x[t]:
            root = (2 * root + x[t] / (root * root)) / 3
        roots[t] = root
    return roots


@kernel(
    "a search around a grid",
    """v asa sum.i(abs(next v - v), n) < 1e-12 where
         dimension i, j;
         image = sum.j(a * (v @.i j), n);
         v = 1 / n fby image / sum.i(image, n);
       end""",
    lambda r, s: {"n": (n := side(900, s, 2)), "a": (r.random((n, n)) + 2 * n * np.eye(n), "i j")},
    lambda n, a: {"i": range(n)},
)
def power_iteration(n, a):
    v, image = np.full(n, 1 / n), np.empty(n)
    while True:
        for i in range(n):
            total = 0.0
            for j in range(n):
                total += a[i, j] * v[j]
            image[i] = total
        new = image / image.sum()
        if np.abs(new - v).sum() < 1e-12:
            return v
        v = new


@kernel(
    "wvr and upon",
    "x - ((x wvr is_jump) upon is_jump) where is_jump = abs(next x - x) > 0.5; end",
    lambda r, s: {"x": (r.random(3_000_000 * s), "time")},
    lambda x: {"time": range(len(x) - 1000)},
)
def next_jump(x):
    gaps, ahead = np.empty(len(x) - 1000), 0
    for t in range(len(gaps)):
        ahead = max(ahead, t)
        while not abs(x[ahead + 1] - x[ahead]) > 0.5:
            ahead += 1
        gaps[t] = x[t] - x[ahead]
    return gaps


@kernel(
    "a tiny dimension",
    """belief where
         dimension s, from;
         predicted = sum.from(belief@{s: from} * moves, 3) * fits@{time: 0, from: seen};
         belief = 1 / 3 fby predicted / sum.s(predicted, 3);
       end""",
    lambda r, s: {
        "moves": (r.dirichlet([1, 1, 1], 3), "from s"),
        "fits": (r.random((3, 5)), "s from"),
        "seen": (r.integers(0, 5, 1_000_000 * s), "time"),
    },
    lambda seen, **_: {"time": range(len(seen)), "s": range(3)},
)
def hidden_states(moves, fits, seen):
    belief = np.full((len(seen), 3), 1 / 3)
    for t in range(len(seen) - 1):
        total = 0.0
        for s in range(3):
            mass = 0.0
            for before in range(3):
                mass += belief[t, before] * moves[before, s]
            belief[t + 1, s] = mass * fits[s, seen[t]]
            total += belief[t + 1, s]
        for s in range(3):
            belief[t + 1, s] /= total
    return belief


@kernel(
    "recursion",
    """best(n, room) where
         best(k, left) = if k == 0 then 0
           elseif (size @ k - 1) > left then best(k - 1, left)
           else max(best(k - 1, left), (worth @ k - 1) + best(k - 1, left - (size @ k - 1))) fi;
       end""",
    lambda r, s: {
        "n": (n := 1000 * s),
        "room": 20_000,
        "size": (r.integers(1, 300, n), "time"),
        "worth": (r.integers(1, 500, n), "time"),
    },
)
def recursive_knapsack(n, room, size, worth):
    best = np.zeros(room + 1, np.int64)
    for k in range(n):
        for left in range(room, size[k] - 1, -1):
            best[left] = max(best[left], worth[k] + best[left - size[k]])
    return best[room]


@kernel(
    "scatter",
    """centre @ 5 where
         dimension p, c, d;
         nearest = argmin.c(sum.d((x - centre) ** 2, 8), 16);
         members = count.p(nearest == c, n);
         centre = x@{p: c} fby sum.p(if nearest == c then x else 0 fi, n) / members;
       end""",
    lambda r, s: {"n": (n := 60_000 * s), "x": (r.random((n, 8)), "p d")},
    lambda **_: {"c": range(16), "d": range(8)},
)
def k_means(n, x):
    centre = x[:16].copy()
    for _ in range(5):
        sums, members = np.zeros((16, 8)), np.zeros(16)
        for p in range(n):
            nearest, least = 0, np.inf
            for c in range(16):
                distance = 0.0
                for d in range(8):
                    distance += (x[p, d] - centre[c, d]) ** 2
                if distance < least:
                    nearest, least = c, distance
            members[nearest] += 1
            for d in range(8):
                sums[nearest, d] += x[p, d]
        centre = sums / members.reshape(16, 1)
    return centre


@kernel(
    "running folds",
    "1 - wealth / max.time(wealth, time + 1) where wealth = 100 + sum.time(x, time + 1); end",
    lambda r, s: {"x": (r.normal(0, 0.001, 4_000_000 * s), "time")},
    lambda x: {"time": range(len(x))},
)
def drawdown(x):
    falls, total, peak = np.empty_like(x), 0.0, -np.inf
    for t in range(len(x)):
        total += x[t]
        peak = max(peak, 100 + total)
        falls[t] = 1 - (100 + total) / peak
    return falls


@kernel(
    "a sliding fold",
    "count.time(x > 0.9, max(0, time - 999), time + 1)",
    lambda r, s: {"x": (r.random(4_000_000 * s), "time")},
    lambda x: {"time": range(len(x))},
)
def recent_alarms(x):
    counts, count = np.empty(len(x), np.int64), 0
    for t in range(len(x)):
        count += (x[t] > 0.9) - (t >= 1000 and x[t - 1000] > 0.9)
        counts[t] = count
    return counts


@kernel(
    "a running table",
    "sum.i(sum.j(image, j + 1), i + 1) where dimension i, j; end",
    lambda r, s: {"image": (r.integers(0, 256, (n := side(2000, s, 2), n), np.uint8), "i j")},
    lambda image: {"i": range(len(image)), "j": range(len(image))},
)
def summed_area(image):
    table = np.empty(image.shape, np.int64)
    for i in range(len(image)):
        row = 0
        for j in range(len(image)):
            row += image[i, j]
            table[i, j] = row + (table[i - 1, j] if i else 0)
    return table


@kernel(
    "integers beside reals",
    """level where
         level = 0 fby min(capacity, max(0, level + inflow - demand));
       end""",
    lambda r, s: {"capacity": 20, "demand": 0.5, "inflow": (r.random(4_000_000 * s), "time")},
    lambda inflow, **_: {"time": range(len(inflow))},
)
def reservoir(capacity, demand, inflow):
    level = np.zeros(len(inflow))
    for t in range(len(inflow) - 1):
        level[t + 1] = min(capacity, max(0.0, level[t] + inflow[t] - demand))
    return level


@kernel(
    "a fold for each pair",
    """sum.j(if i == j then 0 else (x@{i: j} - x) / (gap * sqrt(gap)) fi, n) where
         dimension i, j;
         gap = (x@{i: j} - x) ** 2 + (y@{i: j} - y) ** 2 + 0.01;
       end""",
    lambda r, s: {"n": (n := side(3500, s, 2)), "x": (r.random(n), "i"), "y": (r.random(n), "i")},
    lambda n, **_: {"i": range(n)},
)
def gravity(n, x, y):
    pull = np.zeros(n)
    for i in range(n):
        for j in range(n):
            if i != j:
                gap = (x[j] - x[i]) ** 2 + (y[j] - y[i]) ** 2 + 0.01
                pull[i] += (x[j] - x[i]) / (gap * np.sqrt(gap))
    return pull


@kernel(
    "a fold over the past",
    """max.time(rising, n) where
         dimension k;
         rising = 1 + max.k(if (x @ k) < x and k < time then rising @ k else 0 fi, time + 1);
       end""",
    lambda r, s: {"n": (n := side(8000, s, 2)), "x": (r.random(n), "time")},
)
def longest_rise(n, x):
    rising = np.ones(n, np.int64)
    for t in range(n):
        best = 0
        for k in range(t):
            if x[k] < x[t]:
                best = max(best, rising[k])
        rising[t] = 1 + best
    return rising.max()


@kernel(
    "a matrix in each step",
    """max.s(score @ n, 40) where
         dimension s, from;
         score = 0.0 fby max.from(score@{s: from} + moves, 40) + fits;
       end""",
    lambda r, s: {
        "n": (n := 20_000 * s),
        "moves": (-r.random((40, 40)), "from s"),
        "fits": (-r.random((n, 40)), "time s"),
    },
)
def viterbi(n, moves, fits):
    score, new = np.zeros(40), np.empty(40)
    for t in range(n):
        for s in range(40):
            best = -np.inf
            for before in range(40):
                best = max(best, score[before] + moves[before, s])
            new[s] = best + fits[t, s]
        score, new = new, score
    return score.max()


@kernel(
    "folds over columns",
    """sum.row(centred * centred@{i: j}, n) / (n - 1) where
         dimension row, i, j;
         centred = x - mean.row(x, n);
       end""",
    lambda r, s: {"n": (n := 3000 * s), "x": (r.random((n, 200)), "row i")},
    lambda **_: {"i": range(200), "j": range(200)},
)
def covariance(n, x):
    centred, result = x - x.sum(axis=0) / n, np.zeros((200, 200))
    for row in range(n):
        for i in range(200):
            for j in range(200):
                result[i, j] += centred[row, i] * centred[row, j]
    return result / (n - 1)
