"""Finds examples files, and the definitions that go with them."""

from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path

from indexsmith.definitions.sources import Source, is_examples, yaml_files
from indexsmith.definitions.yaml_file import read_text
from indexsmith.errors import DefinitionError, Problem


def shipped_examples() -> list[Source]:
    folder = Path(str(files("indexsmith.indices")))
    return [
        Source(f"indices/{path.name}", read_text(path), shipped=True)
        for path in sorted(folder.glob("*.examples.yaml"))
    ]


def own_examples(paths: Iterable[Path], problems: list[Problem]) -> list[Source]:
    sources = []
    for path in filter(is_examples, yaml_files(paths, problems)):
        try:
            sources.append(Source(str(path), read_text(path)))
        except DefinitionError as error:
            problems.extend(error.problems)
    return sources


def with_partners(paths: Iterable[Path]) -> list[Path]:
    """NAME.yaml and NAME.examples.yaml each bring the other along."""
    found = []
    for path in paths:
        found.append(path)
        if path.is_file():
            stem = Path(path.stem).stem if is_examples(path) else f"{path.stem}.examples"
            partners = (path.with_name(stem + suffix) for suffix in (".yaml", ".yml"))
            found.extend(filter(Path.is_file, partners))
    return found
