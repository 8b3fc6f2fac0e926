"""Results go to standard output; notices and progress go to standard error."""

from __future__ import annotations

import re
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path
from textwrap import wrap
from typing import TYPE_CHECKING

from indexsmith.cli.options import OutputFormat

if TYPE_CHECKING:
    import polars as pl

    from indexsmith.reports.pages import Block

_NARROWEST_PROSE = 16
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return _CONTROL.sub("\N{REPLACEMENT CHARACTER}", text)


def say(text: str) -> None:
    print(printable(text), file=sys.stderr)


def chosen(format: OutputFormat | None) -> OutputFormat:
    return format or (OutputFormat.TABLE if sys.stdout.isatty() else OutputFormat.CSV)


def wants_page(format: OutputFormat | None, out: Path | None) -> bool:
    """Whether a report is to be set as text, rather than as one table."""
    return out is None and chosen(format) is OutputFormat.TABLE


def emit_page(blocks: Iterable[Block]) -> None:
    from indexsmith.reports.pages import as_text

    print(printable(as_text(blocks)), end="")


def emit(frame: pl.DataFrame, format: OutputFormat | None = None, out: Path | None = None) -> None:
    from indexsmith.files.tables import to_csv, to_json, write_table

    if out is not None:
        write_table(frame, out)
    else:
        writers = {
            OutputFormat.TABLE: as_table,
            OutputFormat.CSV: to_csv,
            OutputFormat.JSON: to_json,
        }
        sys.stdout.write(writers[chosen(format)](frame).rstrip("\n") + "\n")


def emit_levels(
    frame: pl.DataFrame, decimals: Iterable[int], format: OutputFormat | None, out: Path | None
) -> None:
    """In text, each row's `level` shows its own index's decimals, trailing zeros too."""
    import polars as pl

    as_text = out.suffix.lower() == ".csv" if out else chosen(format) is not OutputFormat.JSON
    if as_text:
        shown = [
            None if level is None else f"{level:.{places}f}"  # a restatement can withdraw a level
            for level, places in zip(frame["level"], decimals, strict=False)
        ]
        frame = frame.with_columns(level=pl.Series(shown, dtype=pl.String))
    emit(frame, format, out)


def as_table(frame: pl.DataFrame) -> str:
    """Aligned columns, numbers to the right. Prose wraps to fit a terminal, and is never cut."""
    columns = [[series.name, *_cells(series)] for series in frame]
    widths = [max(map(len, cells)) for cells in columns]
    if sys.stdout.isatty():
        widths = _fitted(columns, widths, shutil.get_terminal_size().columns)
    pads = [str.rjust if s.dtype.is_numeric() or s.name == "level" else str.ljust for s in frame]
    header, *rows = zip(*columns, strict=True)
    lines = []
    for row in (header, ["-" * width for width in widths], *rows):
        cells = zip(row, widths, strict=True)
        wrapped = (wrap(cell, width) if len(cell) > width else [cell] for cell, width in cells)
        for line in zip_longest(*wrapped, fillvalue=""):
            lines.append(
                "  ".join(
                    pad(part, width) for pad, part, width in zip(pads, line, widths, strict=True)
                )
            )
    return "\n".join(line.rstrip() for line in lines)


def _fitted(columns: list[list[str]], widths: list[int], room: int) -> list[int]:
    """Narrows the widest columns of prose. If that cannot make the table fit, it stays as it is."""
    prose = [at for at, cells in enumerate(columns) if any(" " in cell for cell in cells)]
    fitted = list(widths)
    while sum(fitted) + 2 * (len(fitted) - 1) > room:
        widest = max(prose, key=fitted.__getitem__, default=None)
        if widest is None or fitted[widest] <= _NARROWEST_PROSE:
            return widths
        fitted[widest] -= 1
    return fitted


def _cells(series: pl.Series) -> list[str]:
    form = ""
    if series.dtype.is_float():
        whole = (series == series.round()).all() or (series.abs() >= 1e7).any()
        form = ",.0f" if whole else ",.6f"
    return ["" if value is None else printable(format(value, form)) for value in series]


@contextmanager
def progress(description: str = "Working") -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, moved by calling the result with (done, total)."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
