"""Reads the arguments of a call."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from indexsmith.rules.terms import Term, Type, constant
from indexsmith.rules.types import Mismatch, expect

Keywords: TypeAlias = Mapping[str, Sequence[Term]]
Build: TypeAlias = Callable[[str, Sequence[Term], Keywords], Term]


def quoted(term: Term) -> str:
    if term.op != "constant" or term.type is not Type.TEXT:
        raise Mismatch(f"'{term.text}' must be a name in quotes.", term)
    return str(term.value)


def one(keywords: Keywords, name: str, default: Term, *types: Type) -> Term:
    given = keywords.get(name, [default])
    if len(given) != 1:
        raise Mismatch(f"{name}= takes one value, not a list.")
    return expect(given[0], *types)


def choice(keywords: Keywords, name: str, usual: str, other: str) -> str:
    chosen = quoted(one(keywords, name, constant(usual), Type.TEXT))
    if chosen not in (usual, other):
        raise Mismatch(f'{name}= is "{usual}" or "{other}".', keywords[name][0])
    return chosen
