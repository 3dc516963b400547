"""The `optuna-ising` command."""

from __future__ import annotations

import sys
from collections.abc import Sequence

import typer
from optuna.exceptions import StorageInternalError

from optuna_ising.cli import compress, decompose, decompress, demo, info, reproduce

app = typer.Typer(
    help="Black-box optimisation with Ising solvers, and matrix compression by it.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    demo.demo,
    decompose.decompose,
    compress.compress,
    decompress.decompress,
    info.info,
    reproduce.reproduce,
):
    app.command()(command)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Bad input gets one line, not a traceback."""
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    try:
        return app(arguments, prog_name="optuna-ising", standalone_mode=False) or 0
    except (ValueError, OSError, ImportError, MemoryError, StorageInternalError) as error:
        message, status = str(error) or type(error).__name__, 1
    except typer.Abort:
        return 130
    except Exception as error:
        # Usage errors: their class comes from click in some versions of typer, and not in others.
        if not hasattr(error, "format_message"):
            raise
        message, status = error.format_message(), 2
    print("error:", " ".join(message.split()), file=sys.stderr)
    return status
