"""The Typer application, and the options that its commands share."""

from importlib import metadata
from typing import Annotated

import typer

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def example(*commands: str) -> str:
    """An epilog whose lines are not rewrapped."""
    return "\b\nExample:\n" + "\n".join(f"  schisto {command}" for command in commands)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"schisto-abm {metadata.version('schisto-abm')}")
        raise typer.Exit


@app.callback(epilog=example("run kenya-endgame"))
def _about(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    """Find the chance of eliminating schistosomiasis, with agents checked against equations."""
