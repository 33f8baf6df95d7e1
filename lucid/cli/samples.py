"""`lucid samples`."""

from pathlib import Path

import click

from eductor.errors import InputError, suggest

_PACKAGE = Path(__file__).parent.parent


def _bundled() -> dict[str, Path]:
    # A wheel has them inside the package, and a checkout beside it.
    folder = (
        _PACKAGE / "samples" if (_PACKAGE / "samples").is_dir() else _PACKAGE.parent / "samples"
    )
    return {path.name.removesuffix(".ipl"): path for path in sorted(folder.glob("*.*"))}


def _complete(_context: click.Context, _parameter: click.Parameter, start: str) -> list[str]:
    return [name for name in _bundled() if name.startswith(start)]


@click.command()
@click.argument("name", required=False, shell_complete=_complete)
def samples(name: str | None) -> None:
    """List the bundled samples, or print one.

    \b
    Example:
      lucid samples primes > primes.ipl
    """
    files = _bundled()
    if name is None:
        width = max(map(len, files))
        for known, path in files.items():
            summary = path.read_text(encoding="utf-8").partition("\n")[0].strip('/" ')
            click.echo(f"{known:<{width}}  {summary}")
    elif chosen := files.get(name.removesuffix(".ipl")):
        click.echo(chosen.read_bytes(), nl=False)
    else:
        hints = suggest(name, files) or ["`lucid samples` lists them"]
        raise InputError(f"there is no sample `{name}`; {hints[0]}")
