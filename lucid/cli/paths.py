"""The types of path parameters. They check nothing, but let a shell complete the path."""

from pathlib import Path

import click

PATH = click.Path(path_type=Path, readable=False)
PATH_AS_TYPED = click.Path(readable=False)
