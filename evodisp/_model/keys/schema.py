"""The keys of a model file, and the type and range of each."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationError

from evodisp._base.errors import InputError
from evodisp._base.wording import shortened, shown, suggestion
from evodisp._model.keys import fields
from evodisp._model.keys.settings import checked_settings

Number = Annotated[Any, PlainValidator(fields.number)]
Expression = Annotated[Any, PlainValidator(fields.expression)]
Quantity = Annotated[Any, PlainValidator(fields.quantity)]
OptionalExpression = Annotated[Any, PlainValidator(fields.or_none(fields.expression))]
OptionalQuantity = Annotated[Any, PlainValidator(fields.or_none(fields.quantity))]
Patches = Annotated[Any, PlainValidator(fields.or_none(fields.patches))]
UpperBound = Annotated[Any, PlainValidator(fields.or_none(fields.upper_bound))]


class _Table(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", defer_build=True)


class _Move(_Table):
    rate: Expression
    source: Patches = Field(None, alias="from")
    to: Patches = None
    loss: Expression = 0.0
    rule: Literal["ideal", "myopic"] | None = None


class _Transition(_Table):
    stage: str
    rate: Expression


class _Stage(_Table):
    growth: Expression
    initial: Quantity
    fitness: OptionalExpression = None
    moves: list[_Move] = []
    becomes: list[_Transition] = []
    births: list[_Transition] = []
    death: OptionalExpression = None


class _Species(_Table):
    """It has `growth` and `initial`, or `stages` that do: see `_in_one_form`."""

    growth: Expression = None
    initial: Quantity = None
    fitness: OptionalExpression = None
    moves: list[_Move] = []
    shared: bool = False
    stages: dict[str, _Stage] | None = None
    sites: OptionalExpression = None
    death: OptionalExpression = None


class _Trait(_Table):
    species: str
    initial: Quantity
    min: Number = 0.0
    max: UpperBound = None
    scale: Literal["log", "linear"] = "log"
    step: Number = 0.05
    per: Literal["patch", "link"] | None = None
    expected: OptionalQuantity = None


class _Model(_Table):
    title: str = ""
    description: str = ""
    citation: str = ""
    time: Literal["continuous", "discrete"] = "continuous"
    period: OptionalExpression = None
    landscape: Any = None
    parameters: dict[str, Quantity] = {}
    species: dict[str, _Species]
    traits: dict[str, _Trait] = {}
    run: dict[str, Any] = {}
    noise: dict[str, dict[str, Any]] = {}  # `drivers` checks these two
    series: dict[str, dict[str, Any]] = {}


_EXPECTED = {
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "list_type": "a list, in [ ]",
    "dict_type": "a table of keys and values",
    "model_type": "a table of keys and values",
}
_EXAMPLES = {
    "species": '[species.N] with growth = "1 - N" and initial = 1',
    "growth": 'growth = "1 - N"',
    "initial": "initial = 1",
    "rate": "rate = 0.1",
    "stage": 'stage = "adult"',
}


def validated(document: Mapping[str, Any], name: str) -> dict[str, Any]:
    """Every key but `landscape`, as plain Python values, with the defaults filled in."""
    given = fields.plain(
        {key: value for key, value in document.items() if key != "landscape"}, name
    )
    try:
        model = _Model.model_validate(given)
    except ValidationError as error:
        # A misspelt key also shows as a missing one, which is the less helpful of the two.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        raise InputError(f"{name}{_explained(first)}") from None
    result = model.model_dump(by_alias=True, exclude={"landscape"})
    if not result["species"]:
        raise InputError(f"{name}, species: there is none. Add {_EXAMPLES['species']}.")
    for key, spec in result["species"].items():
        result["species"][key] = _in_one_form(spec, f"{name}, species.{shortened(key)}")
    result["run"] = checked_settings(result["run"], f"{name}, run.")
    return result


def _in_one_form(spec: dict[str, Any], place: str) -> dict[str, Any]:
    """A species' keys, with stages or without. `death` and `sites` are there only if set."""
    stages = spec.pop("stages")
    if stages is None:
        for key in ("growth", "initial"):
            if spec[key] is None:
                raise InputError(
                    f"{place}.{key}: this key is missing. Add, for example, {_EXAMPLES[key]}."
                )
        return _without_unset(spec)
    if not stages:
        raise InputError(f"{place}.stages: there is none. Add a table for each, or remove stages.")
    for key in ("growth", "initial", "fitness", "moves", "death"):
        if spec[key] not in (None, []):
            raise InputError(
                f"{place}.{key}: in a species with stages, each stage has its own {key}. Move it "
                f"to the table of a stage, such as {shortened(next(iter(stages)))}."
            )
    if spec["sites"] is not None:
        raise InputError(
            f"{place}.sites: only a species without stages can have sites. Let the rate of "
            "becomes or births fall as the patch fills."
        )
    return {"stages": {k: _without_unset(v) for k, v in stages.items()}, "shared": spec["shared"]}


def _without_unset(spec: dict[str, Any]) -> dict[str, Any]:
    return {k: v for k, v in spec.items() if v is not None or k not in ("death", "sites")}


def _table_at(path: tuple[Any, ...]) -> type[_Table]:
    """The table that holds the last key of a path."""
    match path:
        case [_]:
            return _Model
        case ["species", _, *_, "moves", int(), _]:
            return _Move
        case ["species", _, "stages", _, _]:
            return _Stage
        case ["species", _, "stages", _, _, _, _]:
            return _Transition
    return _Trait if path[0] == "traits" else _Species


def _explained(error: Mapping[str, Any]) -> str:
    path, kind = error["loc"], error["type"]
    steps = (f"[{p + 1}]" if isinstance(p, int) else f".{shortened(p)}" for p in path)
    place = f", {''.join(steps).removeprefix('.')}: "
    if kind == "extra_forbidden":
        allowed = [info.alias or key for key, info in _table_at(path).model_fields.items()]
        hint = suggestion(path[-1], allowed)
        if len(path) > 1 and path[-1] in ("title", "description", "citation", "time", "period"):
            hint = " It belongs at the top of the file, above the first [table]."
        if path[0] == "species" and len(path) == 3 and path[-1] in ("becomes", "births"):
            hint = f" It belongs to a stage, as in [species.{shortened(path[1])}.stages.adult]."
        return f"{place}unknown key.{hint} The keys here are {', '.join(allowed)}."
    if kind == "missing":
        example = 'species = "N"' if path[0] == "traits" and path[-1] == "species" else None
        return f"{place}this key is missing. Add, for example, {example or _EXAMPLES[path[-1]]}."
    if kind == "value_error":
        return f"{place}{error['ctx']['error']}"
    if kind == "literal_error":
        return f"{place}{shown(error['input'])} is not allowed. Write {error['ctx']['expected']}."
    if kind in _EXPECTED:
        return f"{place}found {shown(error['input'])} where {_EXPECTED[kind]} should be."
    return f"{place}{shown(error['input'])} is not allowed. {error['msg']}."
