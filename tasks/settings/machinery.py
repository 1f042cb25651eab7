"""Each asset's shaft speed and bearing: from the register, or else its kind's, or else the general ones."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Protocol

from wearcast.models.core.errors import InputError
from wearcast.models.features.bearing import Bearing, FaultOrders
from wearcast.models.features.options import FeatureOptions
from wearcast.tasks.core.names import column_key, quoted
from wearcast.tasks.settings.params import Settings

_HEADINGS = {
    "rpm": "rpm speed shaft_speed speed_rpm shaft_rpm shaft_speed_rpm rated_rpm nominal_rpm",
    "elements": "elements rolling_elements balls rollers",
    "element_diameter": "element_diameter ball_diameter roller_diameter",
    "pitch_diameter": "pitch_diameter",
    "contact_angle": "contact_angle",
    "outer": "outer_order",
    "inner": "inner_order",
    "element": "element_order",
}
ROLES = {heading: role for role, headings in _HEADINGS.items() for heading in headings.split()}


def role_of(heading: str) -> str | None:
    return ROLES.get(column_key(heading).removesuffix("_mm").removesuffix("_deg"))


class RegisterCell(Protocol):
    @property
    def asset(self) -> str: ...
    @property
    def name(self) -> str: ...
    @property
    def word(self) -> str | None: ...
    @property
    def number(self) -> float | None: ...


class Machinery:
    def __init__(self, settings: Settings, register: Iterable[RegisterCell]) -> None:
        self.settings = settings
        self._numbers: dict[str, dict[str, float]] = defaultdict(dict)
        self._kinds: dict[str, str] = {}
        for one in register:
            if (role := role_of(one.name)) and one.number is not None:
                self._numbers[one.asset][role] = one.number
            elif one.word and column_key(one.name) == column_key(settings.data.by or ""):
                self._kinds[one.asset] = one.word

    def features_of(self, name: str, kind: str | None = None) -> FeatureOptions:
        """`name` is the asset's in the files. With no `kind`, the register's counts."""
        features = self.settings.for_kind(kind or self._kinds.get(name, "")).features
        try:
            return _with_own(features, self._numbers.get(name, {}))
        except InputError as mistake:
            raise InputError(f"In the register, {quoted(name)}: {mistake}") from None

    def features_or_general(self, name: str, kind: str | None = None) -> FeatureOptions:
        """Where a faulty row of the register must cost nothing. The diagnosis tells of it."""
        try:
            return self.features_of(name, kind)
        except InputError:
            return self.settings.features

    @property
    def has_bearings(self) -> bool:
        settings = self.settings
        is_set = any(settings.for_kind(kind).features.fault_orders for kind in ("", *settings.kinds))
        return is_set or any(numbers.keys() - {"rpm"} for numbers in self._numbers.values())

    def exceptions(self) -> dict[str, FeatureOptions]:
        """By name, the options of the registered assets for which the general ones do not hold."""
        own = {name: self.features_or_general(name) for name in sorted({*self._numbers, *self._kinds})}
        return {name: features for name, features in own.items() if features != self.settings.features}


def _with_own(features: FeatureOptions, numbers: dict[str, float]) -> FeatureOptions:
    if "rpm" in numbers:
        features = replace(features, rpm=numbers["rpm"])
    geometry, orders = (
        {one.name: numbers[one.name] for one in fields(form) if one.name in numbers}
        for form in (Bearing, FaultOrders)
    )
    if len(orders) == len(fields(FaultOrders)):
        return replace(features, bearing=None, bearing_orders=FaultOrders(**orders))
    if {"elements", "element_diameter", "pitch_diameter"} <= geometry.keys():
        bearing = Bearing(elements=int(geometry.pop("elements")), **geometry)
        return replace(features, bearing=bearing, bearing_orders=None)
    if geometry or orders:
        raise InputError(
            "its bearing needs `elements`, `element_diameter` and `pitch_diameter`, or else `outer_order`, "
            "`inner_order` and `element_order`. Complete the row."
        )
    return features
