"""`lucid warehouse`."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from eductor.errors import InputError
from lucid.cli.paths import PATH
from warehouse.store import StoreError, clear_store, survey_store

_folder_argument = click.argument("folder", metavar="DIR", type=PATH)


@click.group()
def warehouse() -> None:
    """Look at or empty the results that `lucid run --warehouse DIR` keeps.

    \b
    Example:
      lucid warehouse info .warehouse
    """


@warehouse.command()
@_folder_argument
def info(folder: Path) -> None:
    """Count each host function's stored results, and check them for damage.

    \b
    Example:
      lucid warehouse info .warehouse
    """
    counts, sizes, damaged = Counter[str](), Counter[str](), 0
    with _as_input_error():
        for holding in survey_store(folder):
            counts[holding.function] += 1
            sizes[holding.function] += holding.size
            damaged += not holding.is_intact
    rows = [(name, counts[name], sizes[name]) for name in sorted(counts)]
    rows.append(("total", counts.total(), sizes.total()))
    width = max(len("function"), *(len(name) for name, _, _ in rows))
    click.echo(f"{'function':<{width}}  {'results':>9}  {'bytes':>13}")
    for name, count, size in rows:
        click.echo(f"{name:<{width}}  {count:>9,}  {size:>13,}")
    if damaged:
        raise InputError(
            f"the warehouse in {folder} has damage in {damaged:,} of its results; "
            "`lucid warehouse clear` empties it"
        )


@warehouse.command()
@_folder_argument
def clear(folder: Path) -> None:
    """Forget every stored result. Other files in the folder stay.

    \b
    Example:
      lucid warehouse clear .warehouse
    """
    with _as_input_error():
        clear_store(folder)
    click.echo(f"the warehouse in {folder} is empty")


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except StoreError as failure:
        raise InputError(str(failure)) from None
