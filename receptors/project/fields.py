"""The kinds of value that a project file holds."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, ValidationInfo


class Section(BaseModel):
    """A table of the project file. An unknown key is an error."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        str_strip_whitespace=True,
        defer_build=True,
    )


def resolve(text: Any, info: ValidationInfo) -> Path:
    """A path relative to the project file. One typed after --set may be relative to here."""
    if not isinstance(text, str | Path) or not str(text).strip():
        raise ValueError("should be the path of a file, in quotes")
    context = info.context or {}
    path = Path(str(text).strip().replace("\\", "/")).expanduser()
    beside = Path(context.get("folder", "")) / path
    if str(text) in context.get("typed", ()) and not beside.exists() and path.exists():
        return path.absolute()
    return beside.absolute()


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


# A result records only the names of its input files: their folders say nothing about the result.
File = Annotated[
    Path, BeforeValidator(resolve), PlainSerializer(lambda p: p.name, when_used="json")
]
Number = Annotated[float, BeforeValidator(_not_a_flag)]
NonNegative = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
