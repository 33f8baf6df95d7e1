"""`lucid lsp`."""

import click

from eductor.errors import InputError


@click.command()
@click.option(
    "--stdio", is_flag=True, expose_value=False, help="The default; some editors pass it."
)
def lsp() -> None:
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

    server.start_io()
