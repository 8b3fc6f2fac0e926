from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

from indexsmith.cli import options
from indexsmith.cli.output import emit_levels, progress, say
from indexsmith.errors import UsageError


def _file(help: str) -> Any:
    return typer.Option(metavar="FILE", callback=options.check_output, help=help)


def command(
    data: options.Data,
    names: options.Indexes = None,
    every: options.All = False,
    first: options.From = None,
    last: options.To = None,
    start: options.Start = None,
    start_level: options.StartLevel = None,
    constituents: Annotated[Path | None, _file("Also write a row for each day and bond.")] = None,
    fallbacks: Annotated[Path | None, _file("Also write a row for each fallback used.")] = None,
    analytics: Annotated[
        bool,
        typer.Option("--analytics", help="Add yield, risk and size, also to --constituents."),
    ] = False,
    unrounded: Annotated[
        bool, typer.Option("--unrounded", help="Add the level at full precision.")
    ] = False,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS", help="Value periods on a Dask cluster; `local` starts one."
        ),
    ] = None,
    indices: options.Definitions = None,
    format: options.Format = None,
    out: options.Out = None,
) -> None:
    """Calculate daily levels."""
    import polars as pl

    from indexsmith.api.inputs import open_catalog
    from indexsmith.api.levels import Request
    from indexsmith.files.tables import TableWriter
    from indexsmith.levels.run import decimals_on

    files = [path.resolve() for path in (constituents, fallbacks, out) if path]
    if len(set(files)) < len(files):
        raise UsageError("--out, --constituents and --fallbacks each need a file of their own.")
    catalog = open_catalog(indices or (), say)
    request = Request.of(
        options.named(names, every, catalog), data, first, last, start, start_level, catalog, say
    )
    with ExitStack() as stack:
        outputs: dict[str, Any] = {}
        if constituents:
            outputs["on_constituents"] = stack.enter_context(TableWriter(constituents)).write
        if fallbacks:
            writer = stack.enter_context(TableWriter(fallbacks))
            outputs["on_fallbacks"] = lambda code, found: writer.write(
                found.select(pl.lit(code).alias("index"), pl.all())
            )
        with progress("Calculating") as advance:
            levels = request.levels(
                analytics=analytics, scheduler=scheduler, progress=advance, **outputs
            )
        decimals = (
            decimals_on(catalog[code], day)
            for day, code in levels.select("date", "index").iter_rows()
        )
        emit_levels(levels if unrounded else levels.drop("unrounded"), decimals, format, out)
