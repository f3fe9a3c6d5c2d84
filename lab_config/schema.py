"""What the schemas share: fields with units, and loading a YAML file with errors that name the line."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainSerializer,
    SerializerFunctionWrapHandler,
    ValidationError,
    WithJsonSchema,
    model_serializer,
    model_validator,
)

from .errors import InputError, place, suggestion
from .units import KINDS, parse_quantity
from .yaml_text import Location, read_yaml


class _Unit:
    """Annotations that read `304 mm` as 0.304, and write it back as `0.304 m`."""

    __is_annotated_types_grouped_metadata__ = True

    def __init__(self, kind: str) -> None:
        self.kind = kind

    def __iter__(self) -> Iterator[object]:
        si, usual = KINDS[self.kind]
        yield BeforeValidator(lambda text: parse_quantity(text, self.kind))
        yield PlainSerializer(lambda value: f"{value!r} {si}".strip(), return_type=str)
        yield WithJsonSchema({"type": ["string", "number"], "title": self.kind, "examples": [f"3 {usual}"]})


Length = Annotated[float, _Unit("length")]
Area = Annotated[float, _Unit("area")]
Time = Annotated[float, _Unit("time")]
Duration = Annotated[float, _Unit("duration")]
Pressure = Annotated[float, _Unit("pressure")]
Density = Annotated[float, _Unit("density")]
Velocity = Annotated[float, _Unit("velocity")]
Frequency = Annotated[float, _Unit("frequency")]
Voltage = Annotated[float, _Unit("voltage")]
Angle = Annotated[float, _Unit("angle")]
LoadingRate = Annotated[float, _Unit("loading rate")]
HeatingRate = Annotated[float, _Unit("heating rate")]
Compliance = Annotated[float, _Unit("compliance")]
Ratio = Annotated[float, _Unit("ratio")]


def _lower(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


#: For a field whose choices may be written in any letter case.
AnyCase = BeforeValidator(_lower)


class FaultAt(ValueError):
    """A validator's complaint about something below the model that it checks."""

    def __init__(self, location: Location, message: str) -> None:
        super().__init__(message)
        self.location = location


class Schema(BaseModel):
    """A frozen model that takes no unknown key."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        coerce_numbers_to_str=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    #: Keys that 0.1.0 lacked. They are written only where they are given, so that what it stored still compares equal.
    _later: ClassVar[tuple[str, ...]] = ()

    @model_serializer(mode="wrap")
    def _without_unused_later_keys(self, write: SerializerFunctionWrapHandler) -> dict[str, Any]:
        unused = {key for key in self._later if getattr(self, key) == type(self).model_fields[key].default}
        return {key: value for key, value in write(self).items() if key not in unused}

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise FaultAt((key,), f"unknown key. {suggestion(str(key), cls.model_fields)}")
        return given


Model = TypeVar("Model", bound=Schema)

_PLAINER = {
    "missing": "this key is missing. Add it.",
    "model_type": "expected keys and values here, such as {key: value}.",
    "dict_type": "expected keys and values here, such as {key: value}.",
    "tuple_type": "expected a list here, such as [a, b].",
    "string_type": "expected plain text here. Put it in quotes.",
}


def load_yaml(path: Path | str, model: type[Model]) -> Model:
    """The `model` that a YAML file declares."""
    content, lines = read_yaml(Path(path))
    try:
        return model.model_validate(content)
    except ValidationError as error:
        location, message = explain(error)
        line = next(lines[location[:n]] for n in range(len(location), -1, -1) if location[:n] in lines)
        raise InputError(f"{place(path, line)}: {message}") from None


def explain(error: ValidationError) -> tuple[Location, str]:
    """Where the first fault is, and its key and cure in plain words."""
    fault = error.errors()[0]
    cause = fault.get("ctx", {}).get("error")
    location = (*fault["loc"], *(cause.location if isinstance(cause, FaultAt) else ()))
    message = str(cause or _PLAINER.get(fault["type"], fault["msg"].replace("Input should", "it must") + "."))
    if fault["type"] == "missing" and isinstance(location[-1], int):
        message = "this list is too short. Add the missing values."
    key = ".".join(part for part in location if isinstance(part, str))
    return location, f"{key}: {message}" if key else message
