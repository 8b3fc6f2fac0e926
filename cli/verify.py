from pathlib import Path
from typing import Annotated

import typer

from indexsmith.cli.output import printable, progress
from indexsmith.errors import counted
from indexsmith.ledger.layout import LedgerError

_FAULTS_SHOWN = 50


def command(
    ledger: Annotated[Path, typer.Option(metavar="DIR", help="The ledger.")],
    seal: Annotated[
        str | None,
        typer.Option("--seal", metavar="SEAL", help="That of a run which the ledger must hold."),
    ] = None,
) -> None:
    """Check a ledger's records and files, and recalculate its levels."""
    from indexsmith.api.ledger import verify

    with progress("Recalculating") as advance:
        found = verify(ledger, seal=seal, progress=advance)
    for fault in found.faults[:_FAULTS_SHOWN]:
        print(printable(f"{ledger}: {fault}"))
    if count := len(found.faults):
        raise LedgerError(
            f"{ledger} fails verification, with {counted(count, 'fault')}. "
            "Restore it from a backup that passes."
        )
    verdict = "holds no run yet."
    if found.runs:
        verdict = (
            f"is sound: {counted(found.runs, 'run')}, {found.files:,} files, "
            f"{found.levels:,} levels recalculated. Seal {found.seal[:16]}."
        )
    print(printable(f"{ledger} {verdict}"))
