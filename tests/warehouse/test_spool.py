import threading

from warehouse.spool import Spool


def read(spool, position):
    start, values = spool.page(position)
    return values[position - start]


def test_every_value_comes_back_from_disk_as_it_went():
    spool, values = Spool(10_000), [kind(n) for n in range(7000) for kind in (int, float, str)]
    for value in values:
        spool.extend([value])
    assert spool.spilled > 15_000
    assert [repr(read(spool, at)) for at in reversed(range(len(values)))] == [
        *map(repr, values[::-1])
    ]


def test_what_cannot_be_written_down_stays_in_memory():
    spool, lock = Spool(1000), threading.Lock()
    spool.extend([lock] * 1024)
    for page in range(5):
        spool.extend([page] * 1024)
    assert read(spool, 5) is lock
    assert read(spool, 1024) == 0
    assert spool.spilled


def test_a_corrected_page_goes_back_to_disk():
    spool = Spool(budget=2**10)
    for number in range(10_000):
        spool.extend([number])
    spilled = spool.spilled
    for position in range(0, 10_000, 500):
        spool.replace(position, "corrected")
    assert spool.spilled == spilled > 5000
    positions = range(0, 10_000, 250)
    pages = zip(positions, map(spool.page, positions), strict=True)
    assert [values[at - start] for at, (start, values) in pages] == [
        "corrected" if at % 500 == 0 else at for at in positions
    ]
