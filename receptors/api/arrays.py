"""The mass balance on plain arrays."""

from pathlib import Path
from typing import Any

import numpy as np

from lookups.problems import InputError, suggest
from lookups.quantities import QUANTITIES, names
from models import smb
from models.acidity import BINDING
from models.arrays import Array
from models.inputs import Arrays
from models.lakes import LAKE_MODELS
from receptors.project.load import validate
from receptors.project.model import Model

AT_ONCE = 32_768  # sites; so few that every intermediate array stays in the processor's cache


def _checked(name: str, values: Any) -> Array:
    if name == "ecosystem":
        return np.asarray(values, str)
    if name not in (known := names("input", "lake")):
        raise InputError(
            f"'{name}' is neither an input nor a "
            f"setting.{suggest(name, [*known, *Model.model_fields])}"
        )
    array, entry = np.asarray(values, float), QUANTITIES[name]
    for extreme in (np.fmin.reduce(array, None), np.fmax.reduce(array, None)) if array.size else ():
        if entry.outside(extreme):
            raise InputError(f"{name}: {entry.out_of_range(extreme)}")
    return array


def critical_loads(
    method: str = "reinds2008", *, details: bool = False, **arguments: Any
) -> dict[str, Array]:
    """Critical loads from numbers or arrays, which broadcast against each other.

    The arguments are inputs, by their names in the glossary, and any keys of the [model] table,
    such as `criterion`. No lookups are consulted. The nitrogen loads are left out if `n_uptake`
    is not given. Results of type bool are flags, and NaN in gives NaN out. With `details`, the
    terms of the balance and the equivalent criteria are returned too.

    >>> loads = critical_loads("original", runoff=150, weathering=150, bc_dep=600, bc_uptake=500)
    >>> round(float(loads["cl_acidity"]))
    660
    """
    keys = {key: arguments.pop(key) for key in list(arguments) if key in Model.model_fields}
    if not isinstance(keys.get("organic", {}), dict):
        arguments["organic"] = keys.pop("organic")  # the input, not the table of that name
    resolved = validate(Model, {"method": method, **keys}, {}, "critical_loads", Path()).resolve()
    inputs = {name: _checked(name, values) for name, values in arguments.items()}
    shape = np.broadcast_shapes(*(values.shape for values in inputs.values()))
    flat = {name: np.broadcast_to(values, shape).reshape(-1) for name, values in inputs.items()}
    size, results = int(np.prod(shape)), dict[str, Array]()
    wanted = QUANTITIES if details else smb.HEADLINE_RESULTS
    for start in range(0, max(size, 1), AT_ONCE):
        part = slice(start, min(start + AT_ONCE, size))
        sites = Arrays(
            {name: values[part] for name, values in flat.items()}, part.stop - start, resolved
        )
        try:
            lake = LAKE_MODELS.get(resolved.name)
            found = (
                lake(sites)
                if lake
                else smb.critical_loads(sites, resolved, "n_uptake" in inputs, details=details)
            )
        except ValueError as error:
            raise InputError(f"{resolved.name}: {error}.") from None
        for name, values in found.items():
            if name in wanted or values.dtype == bool:
                if name not in results:
                    results[name] = np.empty(size, values.dtype)
                results[name][part] = values
    if "binding_criterion" in results:
        results["binding_criterion"] = np.array(BINDING, object)[
            results["binding_criterion"].astype(int)
        ]
    return {name: values.reshape(shape) for name, values in results.items()}
