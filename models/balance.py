"""The base-cation balance of a soil, and the equilibria that a method gives it."""

from collections.abc import Callable
from functools import cached_property, reduce

import numpy as np

from models.arrays import Array, Values
from models.chemistry import GIBBSITE_EXPONENT, Chemistry, k_alox, kgibb_at, pco2_from_temperature
from models.deposition import BASE_CATIONS, non_marine
from models.exchange import GaponConstant, Selectivity
from models.inputs import Inputs, Subset
from models.methods import Method
from models.uptake import uptake_share

M3_PER_HA_AND_MM = 10.0


def ions_apart(inputs: Inputs, method: Method) -> Array:
    """The sites where Ca, Mg and K each limit the uptake, rather than their sum."""
    if method.uptake_limit != "auto":
        return np.full(inputs.size, method.uptake_limit == "per_ion")
    apart = np.ones(inputs.size, bool)
    for ion in BASE_CATIONS:
        apart &= inputs.given(f"{ion}_weathering") | inputs.given(f"{ion}_content")
        if not (apart.any() and inputs.has(f"{ion}_dep") and inputs.has(f"{ion}_uptake")):
            return np.zeros(inputs.size, bool)
    return apart


class Balance:
    """The terms of the mass balance at some sites. Each reads its inputs when first asked for."""

    def __init__(self, site: Subset, method: Method, apart: bool) -> None:
        self.site, self.method, self.apart = site, method, apart

    @cached_property
    def water(self) -> Array:
        """Q [m3/ha/yr]."""
        return M3_PER_HA_AND_MM * self.site["runoff"]

    @cached_property
    def q(self) -> Array:
        """Q, but one on dry sites, where it would otherwise divide by zero."""
        return self.water + (self.water == 0)

    @cached_property
    def weathering(self) -> Array:
        return self.site["weathering"]

    def supply(self, ion: str, read: Callable[[str], Array]) -> Array:
        """Deposition plus weathering of "ca", "mg", "k", or their sum "bc"."""
        if ion != "bc":
            return read(f"{ion}_dep") + read(f"{ion}_weathering")
        if self.apart:
            return sum((self.supply(each, read) for each in BASE_CATIONS), np.zeros(1))
        share = 1.0 if self.method.count_sodium else read("bc_fraction")
        return read("bc_dep") + share * self.weathering

    @cached_property
    def bc_supply(self) -> Array:
        return self.supply("bc", self.site.__getitem__)

    def _share_of(self, ion: str) -> Array:
        supply = self.bc_supply if ion == "bc" else self.supply(ion, self.site.__getitem__)
        minimum = getattr(self.method, f"{ion}_min")
        return uptake_share(self.site[f"{ion}_uptake"], supply, self.water, minimum)

    @cached_property
    def share(self) -> Array:
        """The share of every potential uptake that the tightest supply allows, eq. 5.41."""
        if self.method.uptake_limit == "none":
            return np.ones(1)
        if self.apart:
            return reduce(np.minimum, map(self._share_of, BASE_CATIONS))
        return self._share_of("bc")

    @cached_property
    def bc_u(self) -> Array:
        if self.apart:
            return self.share * sum(self.site[f"{ion}_uptake"] for ion in BASE_CATIONS)
        return self.share * self.site["bc_uptake"]

    def leaching(self, supply: Array, uptake: Array, minimum: float) -> Array:
        """What uptake leaves of the supply, eq. 5.13; by one setting, less Q [Bc]min (5.31)."""
        left = supply - uptake
        return np.maximum(left - self.water * minimum if self.method.subtract_minimum else left, 0)

    @cached_property
    def bc_le(self) -> Array:
        return self.leaching(self.bc_supply, self.bc_u, self.method.bc_min)

    @cached_property
    def ca_le(self) -> Array:
        uptake = np.minimum(self.share, self._share_of("ca")) * self.site["ca_uptake"]
        return self.leaching(self.supply("ca", self.site.__getitem__), uptake, self.method.ca_min)

    @cached_property
    def net_deposition(self) -> Array:
        """Ca+Mg+K+Na less Cl, corrected for sea salt if the method says so; eq. 5.22."""
        ions = (*(BASE_CATIONS if self.apart else ("bc",)), "na", "cl")
        fall = {ion: self.site[f"{ion}_dep"] for ion in ions}
        if self.method.sea_salt != "none":
            fall = non_marine(fall, self.method.sea_salt)
        return sum((fall[ion] for ion in ions[:-1]), -fall["cl"])

    @cached_property
    def chemistry(self) -> Chemistry:
        site, method = self.site, self.method
        exponent: Values = GIBBSITE_EXPONENT
        if method.al_relation == "general":
            exponent = site["al_exponent"]
            k_al = k_alox(site["log_k_alox"], exponent)
        elif method.kgibb_temperature:
            k_al = kgibb_at(site["kgibb"], site["temperature"])
        else:
            k_al = site["kgibb"]
        pco2 = acids = pk = None
        if method.bicarbonate and method.pco2_from_temperature:
            pco2 = pco2_from_temperature(site["temperature"])
        elif method.bicarbonate:
            pco2 = site["pco2"]
        if method.organic_acids != "none":
            acids = site["charge_density"] * site["doc"]
        if method.organic_acids == "fixed":
            pk = site["pk_organic"]
        return Chemistry(k_al, exponent, pco2, acids, pk)

    def exchanger(self, read: Callable[[str], Array]) -> GaponConstant | Selectivity:
        """The exchange model, with its constants taken through `read`."""
        gaines_thomas = self.method.exchange == "gaines_thomas"
        general = self.method.al_relation == "general"
        if gaines_thomas or general or self.site.inputs.has("k_al_bc"):
            return Selectivity(read("k_al_bc"), read("k_h_bc"), gaines_thomas)
        return GaponConstant(read("k_gap"))

    @property
    def exchange(self) -> GaponConstant | Selectivity:
        return self.exchanger(self.site.__getitem__)
