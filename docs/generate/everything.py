"""Every generated page, by its path from the repository's root."""

from docs.generate import commands, guidelines, language, tables


def pages() -> dict[str, str]:
    return commands.pages() | guidelines.pages() | language.pages() | tables.pages()
