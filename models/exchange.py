"""Cation exchange: the link between base saturation and the soil solution (eq. 5.37).

Concentrations are in eq/m3, and so are the selectivity coefficients of Table 5.10.
"""

from dataclasses import dataclass

import numpy as np

from models.arrays import Array, Values, solve
from models.chemistry import PH_RANGE, Chemistry, h_from_ph


@dataclass(frozen=True)
class GaponConstant:
    """Gapon exchange over gibbsite, described by the single constant of eq. 5.38."""

    k_gap: Values

    def h_at(self, saturation: float, bc: Array, soil: Chemistry) -> Array:
        """[H] at a base saturation."""
        return self.k_gap * np.sqrt(bc) * (1 / saturation - 1)

    def saturation_at(self, h: Array, al: Array, bc: Array) -> Array:
        """Base saturation in equilibrium with a solution."""
        held = self.k_gap * np.sqrt(bc)
        return held / (held + h)


@dataclass(frozen=True)
class Selectivity:
    """Gapon or Gaines-Thomas exchange described by its two selectivity coefficients."""

    k_al_bc: Values
    k_h_bc: Values
    gaines_thomas: bool

    def h_at(self, saturation: float, bc: Array, soil: Chemistry) -> Array:
        """[H] at a base saturation: eq. 5.37, solved numerically."""

        def excess(ph: Array, bc: Array, k_al: Array, exponent: Array, *k: Array) -> Array:
            h = h_from_ph(ph)
            return self._excess(saturation, h, Chemistry(k_al, exponent).al_at(h), bc, *k)

        ph = solve(excess, *PH_RANGE, bc, soil.k_al, soil.exponent, self.k_al_bc, self.k_h_bc)
        return np.where(bc == 0, 0.0, h_from_ph(ph))

    def saturation_at(self, h: Array, al: Array, bc: Array) -> Array:
        """Base saturation in equilibrium with a solution."""
        return solve(self._excess, 0.0, 1.0, h, al, bc, self.k_al_bc, self.k_h_bc)

    def _excess(
        self, saturation: Values, h: Array, al: Array, bc: Array, k_al_bc: Array, k_h_bc: Array
    ) -> Array:
        """The fractions of Bc, Al and H on the exchanger (Table 5.10), less one."""
        if self.gaines_thomas:
            held = saturation / bc
            acid = al * np.sqrt(k_al_bc * held**3) + h * np.sqrt(k_h_bc * held)
        else:
            acid = (k_al_bc * np.cbrt(al) + k_h_bc * h) * saturation / np.sqrt(bc)
        return saturation + acid - 1
