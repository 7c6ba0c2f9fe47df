"""Critical loads of sulphur and nitrogen, from maps to a styled GeoPackage.

The names in `__all__` are the public interface; docs/python-api.md describes them. Each is
imported on first use, so that the command line starts quickly.
"""

# ruff: noqa: F403, F405
from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "1.0.0"
__all__ = [
    "InputError",
    "acidity_exceedance",
    "annual_runoff",
    "area_ledger",
    "build",
    "build_receptors",
    "build_units",
    "calc",
    "check",
    "compute_exceedances",
    "compute_loads",
    "critical_loads",
    "diff",
    "explain",
    "export_lookups",
    "load_project",
    "nutrient_exceedance",
    "percentiles",
    "run",
    "sensitivity",
    "summarise_cells",
    "uncertainty",
    "weathering_rate",
    "write_demo",
    "write_report",
]

if TYPE_CHECKING:
    from receptors.api import *


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'receptors' has no attribute '{name}'")
    return getattr(import_module("receptors.api"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
