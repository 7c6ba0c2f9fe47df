"""Deposition of base cations."""

from models import deposition
from receptors.assembly.rules.registry import rule, total_of_ions
from receptors.assembly.sites import Column, Sites

total_of_ions("dep")


@rule(
    "mg_dep", lambda s: s.method.mg_k_from_ca, "from ca_dep and coast_distance (Reinds et al. 2.5)"
)
def _mg_dep(s: Sites) -> Column:
    return deposition.mg_from_ca(s.read("ca_dep"), s.read("coast_distance"))


@rule("k_dep", lambda s: s.method.mg_k_from_ca, "from ca_dep and latitude (Reinds et al. 2.5)")
def _k_dep(s: Sites) -> Column:
    return deposition.k_from_ca(s.read("ca_dep"), s.read("latitude"))
