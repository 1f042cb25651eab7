"""Options together with the user's objects that they name."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace

from wearcast.models.core.errors import InputError
from wearcast.models.core.options import CUSTOM, Options
from wearcast.models.own import calls
from wearcast.models.own.objects import OwnObject

Parts = Mapping[str, OwnObject]  # by the name that the options give them

# The methods that read sensors through a measurement model.
MEASURING = ("pf", "fleet-pf", "ar-pf", "svr-pf", "wiener-smc", "em-kalman", "mc-gru-pf", "lstm-pf")
_EXPECTED = {
    "law": (("law",), "a subclass of wearcast.Law"),
    "measurement": (
        ("likelihood", "regressor", "network"),
        "a regressor with fit() and predict(), a torch module, or a subclass of wearcast.Measurement",
    ),
    "method": (("regressor",), "a regressor with fit() and predict()"),
}


@dataclass(frozen=True)
class OwnOptions(Options):
    """Only for fitting. A prognoser keeps the plain `Options`."""

    parts: Parts = field(default_factory=dict)

    @property
    def is_calibrated(self) -> bool:
        """What wearcast fits, it also tests. A part with nothing to fit is taken at its word."""
        used = (
            part for name, part in self.parts.items() if name in (self.method, self.law, self.measurement)
        )
        return super().is_calibrated or any(calls.learns(part.value) for part in used)

    @property
    def is_regression(self) -> bool:
        return self.method in self.parts

    def for_method(self, name: str) -> Options:
        """Other methods are tried without the user's parts, but for a regressor where they can use one."""
        options = super().for_method(name)
        if name == self.method:
            return options
        keeps_measurement = self.measurement not in self.parts or (name in MEASURING and not _is_filter(self))
        return replace(options, law=None, measurement=self.measurement if keeps_measurement else None)


def parts_of(options: Options) -> Parts:
    return options.parts if isinstance(options, OwnOptions) else {}


def plain(options: Options) -> Options:
    return Options(**{one.name: getattr(options, one.name) for one in fields(Options)})


def with_parts(options: Options, parts: Parts) -> Options:
    """A law or measurement model of the user's turns `auto` into `custom`: the particle filter with those."""
    if not parts:
        return options
    own = OwnOptions(**vars(plain(options)), parts=parts)
    for name, part in parts.items():
        setting = next((key for key in ("law", "measurement") if getattr(own, key) == name), "method")
        roles, expected = _EXPECTED[setting]
        if calls.role_of(part.value) not in roles:
            raise part.fault(
                f"is of the type {type(part.value).__name__}, but a {setting} must be {expected}."
            )
    if not (own.law or own.measurement in parts):
        return own
    if own.method in ("auto", CUSTOM) or (own.method == "pf" and _is_filter(own)):
        return replace(own, method=CUSTOM)
    if _is_filter(own) or own.method not in MEASURING:
        raise InputError(
            f"A law or measurement of your own cannot be combined with {own.method!r}. "
            "Leave the method as `auto`."
        )
    return own


def methods_beside(options: Options, methods: Sequence[str]) -> list[str]:
    """Those to backtest. The user's own stand beside `auto`, unless `methods` name `age`."""
    names = list(methods or [options.method])
    if not isinstance(options, OwnOptions):
        return names
    if options.method == CUSTOM and (_is_filter(options) or not set(names) & set(MEASURING)):
        names.insert(0, CUSTOM)
    return list(dict.fromkeys(names if "age" in names else [*names, "auto"]))


def _is_filter(options: OwnOptions) -> bool:
    """Whether a part is written for the particle filter itself, and so fits no other method."""
    measurement = options.parts.get(options.measurement or "")
    return bool(options.law or (measurement and calls.role_of(measurement.value) == "likelihood"))
