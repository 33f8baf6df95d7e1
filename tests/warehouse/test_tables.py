"""Windows, regret and the budget, with no Lucid in sight."""

from warehouse.budget import STRETCHED_BUDGET, Budget
from warehouse.table import FIRST_WINDOW, Table


def stocked(limit, count):
    budget = Budget(limit)
    budget.stores += [Table() for _ in range(count)]
    return budget, *budget.stores


def store(budget, table, tags):
    for number, tag in enumerate(tags):
        table.values.setdefault(tag, 1.5)
        if number % 500 == 0:
            budget.tidy()


def test_a_table_keeps_its_newest_values():
    budget, table = stocked(2**30, 1)
    store(budget, table, range(100_000))
    assert FIRST_WINDOW <= table.kept < 3 * FIRST_WINDOW
    assert list(table.values) == list(range(table.retired, 100_000))


def test_values_that_come_back_widen_the_window():
    budget, table = stocked(2**30, 1)
    store(budget, table, [*range(50_000)] * 4)
    assert table.kept == 50_000


def test_room_is_taken_from_the_largest_table():
    budget, small, large = stocked(100_000, 2)
    store(budget, small, range(100))
    store(budget, large, range(20_000))
    budget.tidy()
    assert small.kept == 100
    assert budget.size <= 100_000


def test_regret_stretches_only_a_small_budget():
    budget, table = stocked(1000, 1)
    store(budget, table, [*range(150_000)] * 4)
    assert 1000 < budget.limit <= STRETCHED_BUDGET
    assert budget.peak < 1.1 * STRETCHED_BUDGET


def test_large_values_count_for_their_size():
    budget, table = stocked(10**7, 1)
    for tag in range(300):
        table.values[tag] = "x" * 100_000 + str(tag)
        budget.tidy()
    assert table.kept <= 100


def test_a_table_that_was_refused_room_stays_nearly_full():
    budget, table = stocked(STRETCHED_BUDGET, 1)
    store(budget, table, [*range(150_000)] * 3)
    sizes = []
    for start in range(0, 100_000, 5000):
        store(budget, table, range(start, start + 5000))
        sizes.append(table.size)
    assert 0.75 * STRETCHED_BUDGET < min(sizes) <= max(sizes) < 1.1 * STRETCHED_BUDGET
