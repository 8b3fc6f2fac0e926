"""Runs the command line in this process."""

import io
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

import polars as pl

from indexsmith.cli.main import run


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    def frame(self):
        """Standard output as a frame of text."""
        return pl.read_csv(io.StringIO(self.out), infer_schema=False)


def indexsmith(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        status = run([str(argument) for argument in arguments])
    return Outcome(status, out.getvalue(), err.getvalue())
