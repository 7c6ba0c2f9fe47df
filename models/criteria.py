"""The chemical criteria (Mapping Manual 5.3.2.2). Each fixes the solution at the critical load."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from models.arrays import Array, Values
from models.chemistry import Chemistry, h_from_ph
from models.exchange import GaponConstant, Selectivity

AL_PER_BC = 1.5  # eq/eq at a molar ratio of one, counting K as divalent
H_PER_BC = 0.5
AL_LIMIT = 0.2  # eq/m3, Reinds et al. Table 1


class Soil(Protocol):
    """What a criterion may ask about a soil. Each is worked out only when asked for."""

    @property
    def q(self) -> Array:
        """Water flux; one where the soil is dry, so that concentrations equal fluxes there."""

    @property
    def bc_le(self) -> Array:
        """Leaching of Ca+Mg+K."""

    @property
    def ca_le(self) -> Array:
        """Leaching of Ca."""

    @property
    def weathering(self) -> Array:
        """Weathering of Ca+Mg+K+Na."""

    @property
    def chemistry(self) -> Chemistry:
        """The equilibria of the solution."""

    @property
    def exchange(self) -> GaponConstant | Selectivity:
        """The exchange model."""


class Solution(NamedTuple):
    """[H] and [Al] at the limit, and the acidity that still leaves as the runoff goes to zero.

    `anc` is set only by the criterion that fixes it directly.
    """

    h: Array
    al: Array
    dry_leaching: Values = 0.0
    anc: float | None = None


def _al_flux(soil: Soil, flux: Array) -> Solution:
    al = flux / soil.q
    return Solution(soil.chemistry.h_at(al), al, flux)


def al_bc(soil: Soil, limit: float) -> Solution:
    """Molar Al/Bc ratio, eq. A16."""
    return _al_flux(soil, AL_PER_BC * limit * soil.bc_le)


def bc_al(soil: Soil, limit: float) -> Solution:
    """Molar Bc/Al ratio, eqs. 5.30 and 5.31."""
    return al_bc(soil, 1 / limit)


def ca_al(soil: Soil, limit: float) -> Solution:
    """Molar Ca/Al ratio: eq. 5.31 with calcium alone."""
    return _al_flux(soil, AL_PER_BC / limit * soil.ca_le)


def al(soil: Soil, limit: float) -> Solution:
    """Aluminium concentration, eq. 5.29."""
    return Solution(soil.chemistry.h_at(limit), np.asarray(limit))


def al_and_al_bc(soil: Soil, limit: float) -> Solution:
    """Al/Bc, but only where that means more than 0.2 eq/m3 of Al; Reinds et al. Table 1."""
    by_ratio = al_bc(soil, limit)
    larger = np.maximum(by_ratio.al, AL_LIMIT)
    return Solution(soil.chemistry.h_at(larger), larger, by_ratio.dry_leaching)


def al_mobilisation(soil: Soil, limit: float) -> Solution:
    """No more Al leaves than weathering releases, eqs. 5.32 to 5.34."""
    return _al_flux(soil, limit * soil.weathering)


def ph(soil: Soil, limit: float) -> Solution:
    """pH, eq. 5.35."""
    h = h_from_ph(limit)
    return Solution(h, soil.chemistry.al_at(h))


def bc_h(soil: Soil, limit: float) -> Solution:
    """Molar Bc/H ratio, in a soil without aluminium, eq. 5.36."""
    flux = H_PER_BC / limit * soil.bc_le
    return Solution(flux / soil.q, np.zeros_like(flux), flux)


def base_saturation(soil: Soil, limit: float) -> Solution:
    """Base saturation, eqs. 5.37 and 5.38.

    These have no finite limit as the runoff goes to zero, so a dry soil leaches nothing.
    """
    h = soil.exchange.h_at(limit, soil.bc_le / soil.q, soil.chemistry)
    return Solution(h, soil.chemistry.al_at(h))


def anc(soil: Soil, limit: float) -> Solution:
    """Acid neutralising capacity, Reinds et al. Table 1."""
    h = soil.chemistry.h_at_anc(limit)
    return Solution(h, soil.chemistry.al_at(h), anc=limit)


class Criterion(NamedTuple):
    """A criterion's function, its usual limit, and the limits that make sense."""

    solution: Callable[[Soil, float], Solution]
    default: float
    lowest: float
    highest: float
    unit: str
    equation: str


CRITERIA = {
    "al_bc": Criterion(al_bc, 1, 0.001, 1000, "mol/mol", "[Al] = 1.5 limit Bc_le / Q (A16)"),
    "bc_al": Criterion(bc_al, 1, 0.001, 1000, "mol/mol", "[Al] = 1.5 Bc_le / (limit Q) (5.30)"),
    "ca_al": Criterion(ca_al, 1, 0.001, 1000, "mol/mol", "[Al] = 1.5 Ca_le / (limit Q) (5.30)"),
    "al": Criterion(al, AL_LIMIT, 0.0001, 10, "eq/m3", "[Al] = limit (5.29)"),
    "al_and_al_bc": Criterion(
        al_and_al_bc, 1, 0.001, 1000, "mol/mol", "[Al] = max(0.2, 1.5 limit Bc_le / Q)"
    ),
    "al_mobilisation": Criterion(
        al_mobilisation, 2, 0.01, 10, "eq/eq", "[Al] = limit weathering / Q (5.33)"
    ),
    "ph": Criterion(ph, 4, 2.5, 8.5, "pH", "[H] = 10^(3 - limit) (5.35)"),
    "bc_h": Criterion(bc_h, 1, 0.001, 1000, "mol/mol", "[H] = 0.5 Bc_le / (limit Q), no Al (5.36)"),
    "base_saturation": Criterion(
        base_saturation, 0.15, 0.001, 0.999, "fraction", "[H] from cation exchange (5.37, 5.38)"
    ),
    "anc": Criterion(anc, 0, -2, 2, "eq/m3", "[ANC] = limit"),
}
