"""Finds a name that a definition spells in another letter case than the data does.

Such a test would never match, and the index would differ without a word.
"""

from collections.abc import Callable, Iterator

import polars as pl

from indexsmith.definitions.model import Index
from indexsmith.errors import DataError
from indexsmith.rules.terms import Term, Type
from indexsmith.rules.types import literals


def check_spellings(index: Index, column: Callable[[str], pl.Series | None]) -> None:
    for expression in index.expressions:
        for name, texts in _comparisons(expression.term):
            if not texts or (values := column(name)) is None:
                continue
            held = values.unique().drop_nulls()
            strangers = pl.Series(texts).filter(~pl.Series(texts).is_in(held.implode()))
            written = {text.lower(): text for text in strangers}
            alike = held.filter(held.str.to_lowercase().is_in(list(written))).sort()
            if found := next((text for text in alike if text not in texts), None):
                raise DataError(
                    f"{expression.position}: {index.code} compares {name} with "
                    f"'{written[found.lower()]}', which the data spells '{found}'. Use one "
                    "spelling, or list both."
                )


def _comparisons(term: Term) -> Iterator[tuple[str, list[str]]]:
    """Each column of free text with the texts that it is compared with."""
    for part in term.walk():
        for place, arg in enumerate(part.args):
            if arg.op != "input" or arg.type is not Type.TEXT or arg.domain:
                continue
            if part.op in ("==", "!="):
                yield arg.value, literals(part.args[1 - place])
            elif part.op == "in":
                yield arg.value, list(part.value)
            elif part.op in ("in_table", "lookup"):
                yield arg.value, [keys[place] for keys, _ in part.value.entries]
