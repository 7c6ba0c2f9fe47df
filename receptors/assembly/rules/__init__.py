"""How each input of the models is derived when it is not given, one module a topic."""

from receptors.assembly.rules import climate, deposition, lakes, soil, vegetation, weathering
from receptors.assembly.rules.registry import RULES

__all__ = ["RULES", "climate", "deposition", "lakes", "soil", "vegetation", "weathering"]
