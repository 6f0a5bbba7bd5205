"""A figure is declared once, as a typed field. JSON, tables and the glossary follow from that."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, Self, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, PlainSerializer, model_serializer, model_validator

Source = TypeVar("Source")
Part = TypeVar("Part")

PART = "  "  # starts the label of a row that details the row above it
_STYLES = {
    "$/day": ",",
    "$/MW/day": ",",
    "$/kg": ".2f",
    "$": ",",
    "%": ".2f",
    "kg": ",.0f",
    "MWh": ",.1f",
    "MW": ",.3f",
    "K": ".1f",
}


@dataclass(frozen=True)
class Figure:
    """Without a label it is in the JSON alone. The unit "$" is the currency."""

    label: str = ""
    unit: str = ""
    meaning: str = ""
    style: str = ""  # as for `format`; money gets its decimals from its size
    of: Callable[[Any], object] | None = None  # by default, the source's attribute of this name
    part: Callable[[Any], object] | None = None  # of the source, to which `of` then applies
    when: Callable[[Any], object] | None = None  # If it is false, the JSON lacks this key.
    source: type = object  # and so it does for a source of another type
    section: str = ""  # of the table; by default that of the figure declared before
    needs: str = ""  # The table has the row only if the scenario has this, such as "stack",
    if_nonzero: bool = False  # only if it is not all zeros,
    beside: str = ""  # or only if it differs from the row of this key.
    rests_on_score: bool = False
    group: "type[Figures] | None" = None  # Its figures stand in this one's place,
    prefix: str = ""  # with this before their keys.

    def value(self, key: str, source: object) -> Any:
        if self.part and (source := self.part(source)) is None:
            return None
        return self.of(source) if self.of else getattr(source, key)

    @property
    def term(self) -> str:
        """Its line in a glossary."""
        name = self.label.strip()
        return f"{name[:1].upper()}{name[1:]}: {self.meaning}." if self.meaning else ""


class Declarer(Generic[Source]):
    """Declares the figures of one type of source. `shared` holds for them all."""

    def __init__(self, source: type[Source], **shared: Any) -> None:
        self._shared = {"source": source, **shared}

    def through(self, part: Callable[[Source], Part | None], **shared: Any) -> "Declarer[Part]":
        """For the figures of a part of the source. They are None where it has no such part."""
        return Declarer(**{**self._shared, **shared}, part=part)

    def __call__(
        self,
        label: str = "",
        unit: str = "",
        meaning: str = "",
        *,
        of: Callable[[Source], object] | None = None,
        when: Callable[[Source], object] | None = None,
        **others: Any,
    ) -> Any:
        """The arguments are those of `Figure`. The style follows from the unit, or is a count's."""
        usual = {"of": of, "when": when, "style": _STYLES.get(unit, ",d")}
        return Figure(label, unit, meaning, **{**usual, **self._shared, **others})


figure: Declarer[Any] = Declarer(object)


AS_OBJECT = PlainSerializer(lambda named_tuple: named_tuple._asdict())
"""Annotates a named tuple, which would otherwise be a list in JSON."""


class Figures(BaseModel):
    """Typed values, flat in JSON. Unknown keys pass, so a stored document may have more.

    A declared field that may be None may also be missing, as it is from an earlier release.
    """

    model_config = ConfigDict(frozen=True, extra="allow", defer_build=True)

    declared: ClassVar[dict[str, Figure]] = {}

    def __init_subclass__(cls) -> None:
        own = {key: x for key, x in vars(cls).items() if isinstance(x, Figure)}
        cls.declared, section = dict(cls.declared), ""
        for key, each in own.items():
            section = each.section or section
            cls.declared[key] = replace(each, section=section)
            if type(None) in get_args(cls.__annotations__[key]):
                setattr(cls, key, None)
            else:
                delattr(cls, key)

    @classmethod
    def of(cls, source: object, /, **given: object) -> Self:
        """Every declared figure that applies to `source`, besides those that are given."""
        for key, each in cls.declared.items():
            applies = isinstance(source, each.source) and (not each.when or each.when(source))
            if applies and key not in given:
                given[key] = each.value(key, source)
        return cls.model_validate(given)

    @classmethod
    def all_declared(cls) -> Iterator[tuple[str, Figure]]:
        """Each declared figure by its key, with those of a group in its place."""
        for key, each in cls.declared.items():
            yield from each.group.all_declared() if each.group else [(key, each)]

    def with_values(self, **values: object) -> Self:
        return self.model_copy(update=values)

    def to_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_unset=True)

    @model_serializer(mode="wrap")
    def _flattened(self, serialise: Callable[[Self], dict[str, Any]]) -> dict[str, Any]:
        flat: dict[str, Any] = {}
        for key, value in serialise(self).items():
            if (each := self.declared.get(key)) and each.group:
                flat |= {each.prefix + inner: x for inner, x in (value or {}).items()}
            else:
                flat[key] = value
        return flat

    @model_validator(mode="before")
    @classmethod
    def _grouped(cls, data: object) -> object:
        if not isinstance(data, dict):
            return data
        data = dict(data)
        for key, each in cls.declared.items():
            if each.group and key not in data:
                names = {**each.group.model_fields, **each.group.declared}
                values = {x: data.pop(each.prefix + x) for x in names if each.prefix + x in data}
                if any(x is not None for x in values.values()):
                    data[key] = values
        return data
