"""How a range of demands is shared among workers."""

import re
from typing import NamedTuple

from eductor.errors import InputError

_BLOCKS_PER_WORKER = 64  # by default: enough to even out work that grows along the range


class Distribution(NamedTuple):
    """Blocks of neighbours, dealt to the workers in turn. With no `block`, a size is chosen."""

    block: int | None = None
    is_one_block_each: bool = False

    def shares(self, numbers: range, workers: int) -> list[list[range]]:
        blocks = workers if self.is_one_block_each else workers * _BLOCKS_PER_WORKER
        size = self.block or -(-len(numbers) // blocks)
        if size == 1:
            return [[numbers[worker::workers]] for worker in range(workers)]
        pieces = [numbers[start : start + size] for start in range(0, len(numbers), size)]
        return [pieces[worker::workers] for worker in range(workers)]


def parse_distribution(text: str | None) -> Distribution:
    named = {None: Distribution(), "block": Distribution(None, True), "cyclic": Distribution(1)}
    if text in named:
        return named[text]
    if size := re.fullmatch(r"block-cyclic:([1-9]\d{0,17})", str(text)):
        return Distribution(int(size[1]))
    raise InputError(f"the distribution must be block, cyclic or block-cyclic:SIZE, not {text!r}")
