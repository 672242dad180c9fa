"""Results on standard output; progress and messages on standard error. No text is markup."""

import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_SECONDS_BETWEEN_LINES = 5.0


def say(message: str, style: str | None = None) -> None:
    """Write a message on standard error."""
    _console(stderr=True).print(_visible(message), style=style, soft_wrap=True)


def show(line: str = "", style: str | None = None) -> None:
    """Write a line of the result."""
    _console().print(_visible(line), style=style, soft_wrap=True)


def show_lines(lines: Iterable[str], style: str | None = None) -> None:
    """Write those lines that are not empty, as a paragraph of their own."""
    if found := [line for line in lines if line]:
        show()
        for line in found:
            show(line, style)


def show_table(rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> None:
    """Write a table of the result, after an empty line."""
    table = Table(box=box.SIMPLE_HEAD if header else None, show_header=bool(header))
    table.show_edge = table.pad_edge = False
    for place, name in enumerate(header):
        table.add_column(_visible(name), justify="right" if place else "left", overflow="fold")
    for row in rows:
        table.add_row(*(_visible(str(value)) for value in row))
    console = _console()
    with console.capture() as drawn:
        console.print(table)
    print("", *map(str.rstrip, drawn.get().splitlines()), sep="\n", flush=True)


@contextmanager
def progress() -> Iterator[Callable[[str, float], None]]:
    """Yield a progress callback: a bar in a terminal, and a line now and then in a log."""
    console = _console(stderr=True)
    if not console.is_terminal or console.is_dumb_terminal:
        yield _Lines()
        return
    words = TextColumn("{task.description}", markup=False)
    columns = (words, BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Starting", total=1.0)
        # A task that reached its total would stop its clock, though more steps follow.
        yield lambda step, done: bar.update(
            task, description=_visible(step), completed=min(done, 0.999)
        )


class _Lines:
    """Prints the step in hand every few seconds, so that a quick command prints none."""

    def __init__(self) -> None:
        self.last = time.monotonic()

    def __call__(self, step: str, done: float) -> None:
        if time.monotonic() - self.last > _SECONDS_BETWEEN_LINES:
            self.last = time.monotonic()
            say(f"[{done:4.0%}] {step}")


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 160
    return console


def _visible(text: str) -> str:
    """Spell out control characters, with which a cell's name could steer the terminal."""
    return _CONTROLS.sub(lambda match: match[0].encode("unicode_escape").decode(), text)
