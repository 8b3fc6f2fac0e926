"""A declarative bond index engine: YAML guidelines in, selections and daily levels out.

The names in `__all__` are the whole public API. Each loads on first use, so that importing the
package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from indexsmith.errors import (
    DataError,
    DefinitionError,
    IndexsmithError,
    IndexsmithWarning,
    UsageError,
)

if TYPE_CHECKING:
    from indexsmith.api.definitions import calendar, list_indices, show, validate
    from indexsmith.api.levels import calc, constituents
    from indexsmith.api.selection import funnel, rebalance

__all__ = [
    "DataError",
    "DefinitionError",
    "IndexsmithError",
    "IndexsmithWarning",
    "UsageError",
    "calc",
    "calendar",
    "constituents",
    "funnel",
    "list_indices",
    "rebalance",
    "show",
    "validate",
]

# The module of `api` that defines each function.
_HOMES = {
    "calc": "levels",
    "calendar": "definitions",
    "constituents": "levels",
    "funnel": "selection",
    "list_indices": "definitions",
    "rebalance": "selection",
    "show": "definitions",
    "validate": "definitions",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'indexsmith' has no attribute '{name}'")
    return getattr(import_module(f"indexsmith.api.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
