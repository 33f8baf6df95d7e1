"""`lucid lsp`."""

import click

from eductor.errors import InputError
from lucid.cli.program import language_options
from lucid.scopes.libraries import library_in
from lucid.syntax.dialects import dialect_named


@click.command()
@click.option(
    "--stdio", is_flag=True, expose_value=False, help="The default; some editors pass it."
)
@language_options
def lsp(library: tuple[str, ...], dialect: str | None) -> None:
    """Serve an editor, by the Language Server Protocol on standard input and output.

    \b
    Example, in Neovim:
      vim.lsp.start({ name = "lucid", cmd = { "lucid", "lsp" } })
    """
    try:
        import pygls.lsp.server  # noqa: F401
    except ImportError:
        raise InputError(
            'the language server needs pygls; run `pip install ".[lsp]"` in the project\'s checkout'
        ) from None
    from lucid.editors.server import server

    server.dialect, server.library = dialect_named(dialect), library_in(library)
    server.start_io()
