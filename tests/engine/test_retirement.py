"""Windows and budgets change the work done, never the answers."""

import pytest

import lucid

pytestmark = [
    pytest.mark.parametrize("engine", ["python", "native"]),
    pytest.mark.usefixtures("points_only"),
]
NOISE = "noise = 1 fby (noise * 75 + (74 asa.k k + noise >= 0)) mod 65537; dimension k"


def noise(count):
    values = [1]
    while len(values) < count:
        values.append((values[-1] * 75 + 74) % 65537)
    return values


def start(subject, engine, **options):
    return lucid.compile(f"{subject} where {NOISE}; end").start(engine=engine, **options)


def test_a_bounded_look_back_keeps_a_bounded_number_of_values(engine):
    kept = []
    for count in (40_000, 160_000):
        run = start("(noise wvr noise mod 2 == 0) upon noise mod 2 == 0", engine)
        run.take(count)
        kept.append(run.stats.peak_bytes)
        assert run.stats.computed < 6 * count
    assert kept[1] < 1.5 * kept[0]


def test_a_window_widens_for_a_longer_look_back(engine):
    count, lag = 150_000, 20_000
    run = start(f"noise - (noise @ max(0, time - {lag}))", engine)
    values = noise(count)
    assert run.take(count) == [x - values[max(0, t - lag)] for t, x in enumerate(values)]
    assert run.stats.computed < 4 * count
    assert run.stats.retired > 0


@pytest.mark.parametrize("memory", [1, "64kB"])
def test_a_linear_program_stays_linear_in_a_tiny_budget(engine, memory):
    work = []
    for count in (20_000, 80_000):
        subject = f"noise - mean.time(noise, {count}) + (noise @ time div 2)"
        run, values = start(subject, engine, memory=memory), noise(count)
        mean = sum(values) / count
        assert run.take(count) == [x - mean + values[t // 2] for t, x in enumerate(values)]
        assert run.stats.retired > count
        work.append(run.stats.computed)
    assert work[1] < 5 * work[0]


def test_the_budget_holds_when_a_program_wants_more(engine):
    count = 1_500_000 if engine == "native" else 120_000
    run = start("noise + (noise @ time div 2)", engine, memory="9MB")
    values = noise(count)
    assert run.take(count)[-1] == values[-1] + values[(count - 1) // 2]
    assert run.stats.peak_bytes < 10 * 2**20


@pytest.mark.parametrize("unit", [2**53, 2**56])
def test_a_table_that_goes_back_to_python_has_the_whole_budget(engine, unit):
    source = f"""best@{{item: 308, room: 349}} where
      dimension item, room;
      weight = item * 37 mod 61 + 1;
      worth = (item * 53 mod 89 + 1) * {unit};
      best = 0 fby.item
        if weight > room then best else max(best, worth + best@{{room: room - weight}}) fi;
    end"""
    best = [0] * 350
    for item in range(308):
        weight, worth = item * 37 % 61 + 1, (item * 53 % 89 + 1) * unit
        best[weight:] = [max(a, worth + b) for a, b in zip(best[weight:], best, strict=False)]
    run = lucid.compile(source).start(engine=engine, memory="3MB", timeout=60)
    assert run.at() == best[-1] > 2**64
    assert run.stats.computed < 8 * 308 * 349
