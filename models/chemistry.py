"""Equilibria in the soil solution. Concentrations are in eq/m3."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Array, Values, solve

ZERO_CELSIUS_K = 273.0  # as the papers round it
LITRES_PER_M3 = 1000.0
AL_CHARGE = 3.0
GIBBSITE_EXPONENT = 3.0
GIBBSITE_ENTHALPY = -95_490.0  # J/mol, Reinds et al. section 2.7
GIBBSITE_REFERENCE_C = 10.0
GAS_CONSTANT = 8.314  # J/mol/K
K_BICARBONATE = 0.02  # eq2/m6/atm, eq. 5.43
PH_RANGE = (-2.0, 14.0)


def h_from_ph(ph: Values) -> Array:
    """[H] at a pH."""
    return LITRES_PER_M3 * np.power(10.0, np.negative(ph))


def ph_from_h(h: Values) -> Array:
    """pH at an [H]."""
    return np.log10(LITRES_PER_M3) - np.log10(h)


def kgibb_at(kgibb: Values, temperature: Values) -> Array:
    """The gibbsite constant of 10 °C moved to `temperature` [°C], Reinds et al. section 2.7."""
    shift = 1 / (ZERO_CELSIUS_K + GIBBSITE_REFERENCE_C) - 1 / (ZERO_CELSIUS_K + temperature)
    return kgibb * np.exp(GIBBSITE_ENTHALPY / GAS_CONSTANT * shift)


def k_alox(log_k: Values, exponent: Values) -> Array:
    """The constant of eq. 5.42 for eq/m3, from its logarithm for mol/L (Table 5.15)."""
    return AL_CHARGE * np.power(10.0, log_k) * np.power(LITRES_PER_M3, 1 - exponent)


def pco2_from_temperature(temperature: Values) -> Array:
    """Partial pressure of CO2 in the soil [atm] at `temperature` [°C], eq. 5.44."""
    return np.power(10.0, -2.38 + 0.031 * temperature)


def bicarbonate(h: Values, pco2: Values) -> Array:
    """[HCO3], eq. 5.43. It grows without bound as [H] goes to zero."""
    with np.errstate(divide="ignore"):
        return K_BICARBONATE * pco2 / np.maximum(h, np.equal(pco2, 0))  # none without CO2


def oliver_pk(h: Values) -> Array:
    """pK of the organic acids as a function of pH, eq. 5.47."""
    ph = np.clip(ph_from_h(h), *PH_RANGE)
    return 0.96 + 0.90 * ph - 0.039 * ph**2


def organic_anions(h: Values, acids: Values, pk: Values) -> Array:
    """[RCOO], eq. 5.46, where `acids` is the product m DOC [eq/m3]."""
    k = h_from_ph(pk)
    return acids * k / (k + h)


@dataclass(frozen=True)
class Chemistry:
    """The constants that tie every ion of the solution to [H].

    A `pco2` or `acids` of None leaves that ion out, and a `pk` of None selects Oliver's.
    """

    k_al: Values
    exponent: Values = GIBBSITE_EXPONENT
    pco2: Values | None = None
    acids: Values | None = None
    pk: Values | None = None

    def al_at(self, h: Values) -> Array:
        """[Al] at an [H], eqs. 5.28 and 5.42."""
        return self.k_al * np.power(h, self.exponent)

    def h_at(self, al: Values) -> Array:
        """[H] at an [Al], the inverse of eqs. 5.28 and 5.42."""
        return np.power(al / self.k_al, 1 / self.exponent)

    def anc(self, h: Array, al: Array) -> Array:
        """Acid neutralising capacity, [HCO3] + [RCOO] - [H] - [Al], eq. 5.10."""
        anc = -h - al
        if self.pco2 is not None:
            anc = anc + bicarbonate(h, self.pco2)
        if self.acids is not None:
            anc = anc + organic_anions(h, self.acids, oliver_pk(h) if self.pk is None else self.pk)
        return anc

    def h_at_anc(self, anc: float) -> Array:
        """The [H] that gives `anc`; NaN where the ions present cannot reach it."""
        constants = {name: value for name, value in vars(self).items() if value is not None}

        def excess(ph: Array, *values: Array) -> Array:
            soil, h = Chemistry(**dict(zip(constants, values, strict=True))), h_from_ph(ph)
            return soil.anc(h, soil.al_at(h)) - anc

        return h_from_ph(solve(excess, *PH_RANGE, *constants.values()))
