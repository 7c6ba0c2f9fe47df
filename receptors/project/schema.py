"""The tables and keys of a project file. docs/project-file.md describes each."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from lookups.problems import suggest
from lookups.quantities import QUANTITIES, names
from lookups.schema import LEGENDS
from receptors.project.fields import File, NonNegative, Number, Positive, Section, resolve
from receptors.project.model import Criteria, Model

DEPOSITION = ("s_dep", "n_dep")
MONTHLY = ("temperature", "precipitation", "cloudiness", "sunshine")
SMALLEST_BLOCK_KM = 0.1
SMALLEST_BLOCK_DEG = 0.001
MOST_BLOCKS_ACROSS_A_CELL = 500


class Source(Section):
    """The keys that every map takes."""

    layer: str | None = None
    where: str | None = None
    field: str | None = None
    crs: str | None = None
    encoding: str | None = None
    overlaps: Literal["error", "first", "last"] = "error"


class Map(Source):
    path: File


class Soil(Map):
    field: str
    components: File | None = None
    types: File | None = None
    columns: dict[str, str] = {}


class Landcover(Map):
    legend: Literal["corine", "corine_grid", "eunis", "glc2000"] | File = "corine"

    @field_validator("legend", mode="before")
    @classmethod
    def _name_or_path(cls, value: Any, info: ValidationInfo) -> Any:
        name = str(value).strip().lower()
        if name not in LEGENDS and not resolve(value, info).suffix:
            choices = ", ".join(LEGENDS)
            raise ValueError(
                f"'{value}' is not known.{suggest(name, LEGENDS)} Use {choices} or a file"
            )
        return name if name in LEGENDS else value

    @property
    def table(self) -> str:
        """The name of the lookup table that holds the legend."""
        return "legend" if isinstance(self.legend, Path) else f"legend_{self.legend}"


class Regions(Map):
    field: str
    growth: File | None = None


Step = Annotated[
    tuple[Positive, Positive],
    BeforeValidator(lambda step: step if isinstance(step, list | tuple) else (step, step)),
]


class Grid(Section):
    type: Literal["square", "emep50", "lonlat"] = "square"
    block_km: Positive = 10
    cell_km: Positive = 50
    block_deg: Step = (0.1, 0.05)
    cell_deg: Step | None = None
    min_area_km2: NonNegative = 0
    tile_km: Positive = 100

    @property
    def per_cell(self) -> tuple[int, int]:
        """Blocks across a cell, in x and y."""
        x, y = (round(cell / block) for block, cell in self._steps)
        return x, y

    @property
    def _steps(self) -> list[tuple[float, float]]:
        if self.type == "lonlat":
            return list(zip(self.block_deg, self.cell_deg or self.block_deg, strict=True))
        return [(self.block_km, self.cell_km)] * 2

    @model_validator(mode="after")
    def _fits(self) -> Self:
        unit, other = ("deg", "km") if self.type == "lonlat" else ("km", "deg")
        smallest = SMALLEST_BLOCK_DEG if self.type == "lonlat" else SMALLEST_BLOCK_KM
        for key in {f"block_{other}", f"cell_{other}"} & self.model_fields_set:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(
                    f"a {self.type} grid takes block_{unit} and cell_{unit}, not {key}"
                )
        if self.type == "emep50" and self.cell_km != 50:
            raise ValueError("the cells of emep50 are 50 km. Remove cell_km")
        for block, cell in self._steps:
            if block < smallest or cell / block > MOST_BLOCKS_ACROSS_A_CELL:
                raise ValueError(
                    f"block_{unit} = {block:g} makes too many blocks. The limit is a block of "
                    f"{smallest:g} {unit}, and {MOST_BLOCKS_ACROSS_A_CELL} blocks across a cell. "
                    "Check the unit"
                )
            if abs(cell / block - max(1, round(cell / block))) > 1e-6:
                raise ValueError(
                    f"cell_{unit} = {cell:g} is not a whole number of blocks of {block:g}. "
                    f"Make it a multiple of block_{unit}"
                )
        return self


class Input(Source):
    """A number, twelve numbers, or a place to sample them from."""

    value: float | Annotated[list[Number], Field(min_length=12, max_length=12)] | None = None
    path: File | None = None
    variable: str | None = None
    band: Annotated[int, Field(ge=1)] | None = None
    units: str | None = None
    fill_km: NonNegative | None = None

    @model_validator(mode="before")
    @classmethod
    def _shorthand(cls, given: Any) -> Any:
        if isinstance(given, str) and re.fullmatch(r"[\d\s.,+-]+", given):
            return {"value": given}
        if isinstance(given, str | Path):
            return {"path": given}
        return given if isinstance(given, dict | Input) else {"value": given}

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.value is None) == (self.path is None):
            raise ValueError("give either a number or a path")
        return self


class Scenario(Section):
    s_dep: Input | None = None
    n_dep: Input | None = None
    emep: Input | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.emep and not self.emep.path:
            raise ValueError("emep should be the path of a NetCDF file")
        if not self.emep and not (self.s_dep and self.n_dep):
            raise ValueError("give both s_dep and n_dep, or an EMEP file as emep")
        return self


class Spread(Section):
    distribution: Literal["normal", "lognormal", "uniform"] = "normal"
    cv: NonNegative | None = None
    sd: NonNegative | None = None

    @model_validator(mode="after")
    def _one_width(self) -> Self:
        if (self.cv is None) == (self.sd is None) or (self.distribution, self.cv) == (
            "lognormal",
            None,
        ):
            raise ValueError(
                "give cv (a share of the value) or sd (in its unit); lognormal takes cv"
            )
        return self


class Uncertainty(Section):
    trials: Annotated[int, Field(ge=10, le=10_000)] = 200
    seed: Annotated[int, Field(ge=0)] = 0
    inputs: dict[str, Spread] = {}

    @field_validator("inputs")
    @classmethod
    def _known(cls, spreads: dict[str, Spread]) -> dict[str, Spread]:
        _check_names(
            spreads, [name for name in names("input") if QUANTITIES[name].kind == "number"]
        )
        return spreads


class Sensitivity(Section):
    criteria: Criteria = [
        "al_bc",
        "al",
        "base_saturation",
        "anc",
        "al_and_al_bc",
        "al_mobilisation",
    ]
    n_acceptable: Annotated[list[Positive], Field(min_length=1)] = [0.2, 3]
    min_area_km2: Annotated[list[NonNegative], Field(min_length=1)] = [0.1, 1]


def _check_names(given: dict[str, Any], allowed: list[str]) -> None:
    if unknown := [name for name in given if name not in allowed]:
        raise ValueError(
            " ".join(f"'{name}' is not a known input.{suggest(name, allowed)}" for name in unknown)
            + " The glossary lists them all"
        )


def slug(scenario: str) -> str:
    """A scenario's name as it appears in column names."""
    return re.sub(r"\W+", "_", scenario.lower()).strip("_")


class Calculation(Section):
    """The keys that serve a table of sites as well as maps."""

    crs: str = "EPSG:3035"
    lookups: File | None = None
    inputs: dict[str, Input] = {}
    model: Model = Field(default_factory=Model)

    @field_validator("inputs", mode="before")
    @classmethod
    def _known(cls, inputs: Any) -> Any:
        if isinstance(inputs, dict):
            _check_names(inputs, names("input", "lake"))
            for name, value in inputs.items():
                if isinstance(value, bool) and QUANTITIES[name].kind != "flag":
                    raise ValueError(f"{name} should be a number")
        return inputs


class Project(Calculation):
    """A project file, checked, with its paths made absolute. Get one from `load_project`."""

    output: File = Field("results.gpkg", validate_default=True)
    soil: Soil
    landcover: Landcover
    regions: Regions | None = None
    grid: Grid = Field(default_factory=Grid)
    scenarios: dict[str, Scenario] = {}
    uncertainty: Uncertainty = Field(default_factory=Uncertainty)
    sensitivity: Sensitivity = Field(default_factory=Sensitivity)
    _file: Path = PrivateAttr(Path("project.toml"))
    _notes: list[str] = PrivateAttr(default_factory=list)

    @field_validator("scenarios")
    @classmethod
    def _distinct(cls, scenarios: dict[str, Scenario]) -> dict[str, Scenario]:
        if len({slug(name) for name in scenarios} - {""}) < len(scenarios):
            raise ValueError("the scenarios' names must differ in their letters or digits")
        return scenarios

    @property
    def maps(self) -> dict[str, Map]:
        """The maps to overlay, by the name of their table."""
        maps = {"landcover": self.landcover, "soil": self.soil, "regions": self.regions}
        return {name: spec for name, spec in maps.items() if spec}

    @property
    def files(self) -> dict[str, Path]:
        """Every file that the project reads, by its key."""

        def paths(value: Any, key: str) -> dict[str, Path]:
            if not isinstance(value, dict):
                return {key: value} if isinstance(value, Path) else {}
            inner = (paths(v, f"{key}.{k}".lstrip(".")) for k, v in value.items())
            return {name: path for found in inner for name, path in found.items()}

        return paths(self.model_dump(exclude={"output"}), "")
