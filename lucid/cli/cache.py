"""`lucid cache`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from eductor.errors import InputError
from eductor.native import disk


@click.group()
def cache() -> None:
    """Look at or empty the compiled code that is kept between runs.

    LUCID_CACHE chooses its folder, or turns it off.

    \b
    Example:
      lucid cache info
    """


@cache.command()
def info() -> None:
    """Say where the cache is, and how much it holds.

    \b
    Example:
      lucid cache info
    """
    with _folder() as folder:
        if folder:
            entries = disk.entries(folder) if folder.exists() else []
            size = sum(entry.size for entry in entries)
            click.echo(f"folder: {folder}\nentries: {len(entries):,}")
            click.echo(f"size: {size / 2**20:,.1f} MB, of at most {disk.MOST_BYTES // 2**20} MB")
            if folder.exists() and (objection := disk.objection(folder)):
                click.echo(f"not in use: {objection}")


@cache.command()
def clear() -> None:
    """Delete all the compiled code. Other files in the folder stay.

    \b
    Example:
      lucid cache clear
    """
    with _folder() as folder:
        if folder:
            for entry in disk.entries(folder) if folder.exists() else ():
                entry.path.unlink(missing_ok=True)
            click.echo(f"the cache in {folder} is empty")


@contextmanager
def _folder() -> Iterator[Path | None]:
    if (folder := disk.folder()) is None:
        click.echo("the cache is off, as LUCID_CACHE says")
    try:
        yield folder
    except OSError as failure:
        raise InputError(f"the cache in {folder} can't be used: {failure.strerror}") from None
