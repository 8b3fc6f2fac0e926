"""Results go to standard output; notices and progress go to standard error."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from indexsmith.cli.options import OutputFormat

if TYPE_CHECKING:
    import polars as pl

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return _CONTROL.sub("\N{REPLACEMENT CHARACTER}", text)


def say(text: str) -> None:
    print(printable(text), file=sys.stderr)


def chosen(format: OutputFormat | None) -> OutputFormat:
    return format or (OutputFormat.TABLE if sys.stdout.isatty() else OutputFormat.CSV)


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
            f"{level:.{places}f}" for level, places in zip(frame["level"], decimals, strict=False)
        ]
        frame = frame.with_columns(level=pl.Series(shown, dtype=pl.String))
    emit(frame, format, out)


def as_table(frame: pl.DataFrame) -> str:
    """Aligned columns, numbers to the right. No cell is cut short."""
    columns = []
    for series in frame.get_columns():
        cells = [series.name, *_cells(series)]
        width = max(map(len, cells))
        pad = str.rjust if series.dtype.is_numeric() or series.name == "level" else str.ljust
        columns.append([pad(cell, width) for cell in (cells[0], "-" * width, *cells[1:])])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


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
