"""Options and output that several commands share."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

Delimiter = Annotated[
    str | None, typer.Option(help="Text input: a character, or comma, semicolon, tab or space.")
]
Decimal = Annotated[str | None, typer.Option(help="Text input: the decimal mark, . or ,")]
SkipRows = Annotated[int | None, typer.Option(min=0, help="Text input: lines above the numbers.")]
Index = Annotated[
    bool | None,
    typer.Option("--index/--no-index", help="Text input: whether column 1 labels the rows."),
]
Fill = Annotated[float | None, typer.Option(help="Text input: the value of empty and NaN cells.")]
Ternary = Annotated[bool, typer.Option("--ternary", help="Let M hold 0 as well as -1 and 1.")]
Dashboard = Annotated[
    bool, typer.Option("--dashboard", help="Serve optuna-dashboard on loopback during the run.")
]
Seed = Annotated[int | None, typer.Option(min=0, help="Reproduces a run.")]


@contextmanager
def progress_bar() -> Iterator[Callable[[float, float, str], None]]:
    """Yields `show(done, total, label)`. The bar goes to stderr, and the label is never markup."""
    columns = (
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(elapsed_when_finished=True),
        TextColumn("{task.description}", markup=False),
    )
    bar = Progress(*columns, console=Console(stderr=True), refresh_per_second=4)
    task = bar.add_task("")

    def show(done: float, total: float, label: str) -> None:
        bar.update(task, completed=done, total=total, description=printable(label))
        bar.start()  # not before, so that an early error is the only line

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()


def check_output(output: Path, source: Path) -> None:
    """Before the work, not after it."""
    if output.exists() and source.exists() and output.samefile(source):
        raise ValueError(f"-o {output} would overwrite the input; choose another name")
    if output.is_dir() or not os.access(output.resolve().parent, os.W_OK | os.X_OK):
        raise ValueError(f"cannot write {output}: it is a folder, or not in a writable one")


def printable(text: str) -> str:
    """Names come from users' files, and must not reach the terminal as control codes."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"note: {note}")
