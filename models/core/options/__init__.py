"""What a user may choose about fitting. Plain dataclasses, cheap to import, checked on creation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import isfinite

from wearcast.models.core.errors import InputError
from wearcast.models.core.options.core import FilterOptions, SelectionOptions
from wearcast.models.core.options.deng import DengOptions
from wearcast.models.core.options.papers import GasperinOptions, HuOptions, WangOptions
from wearcast.models.core.storable import storable

CUSTOM = "custom"  # the method that a law or measurement model of the user's makes of `auto`


def is_reference(name: str | None) -> bool:
    """Whether a setting names the user's own object, as `module:name`."""
    return ":" in (name or "")


@storable("options")
@dataclass(frozen=True)
class Options:
    method: str = "auto"
    threshold: float | None = None
    seed: int = 0
    measurement: str | None = None  # None: the method's own choice
    conditions: tuple[str, ...] | None = None  # operating-condition columns; None: look for them
    calibrate: bool = False  # `auto` always calibrates
    selection: SelectionOptions = field(default_factory=SelectionOptions)
    filter: FilterOptions = field(default_factory=FilterOptions)
    wang: WangOptions = field(default_factory=WangOptions)
    hu: HuOptions = field(default_factory=HuOptions)
    gasperin: GasperinOptions = field(default_factory=GasperinOptions)
    deng: DengOptions = field(default_factory=DengOptions)
    law: str | None = None  # the user's own

    def __post_init__(self) -> None:
        if self.threshold is not None and not isfinite(self.threshold):
            raise InputError(f"threshold must be a finite number, not {self.threshold}.")
        if self.seed < 0:
            raise InputError(f"seed must be 0 or more, not {self.seed}.")

    @property
    def is_calibrated(self) -> bool:
        return self.method == "auto" or self.calibrate

    @property
    def is_regression(self) -> bool:
        """Whether the method is a regressor of the user's."""
        return is_reference(self.method)

    def for_method(self, name: str) -> Options:
        """For another method, in the same backtest."""
        return replace(self, method=name, calibrate=self.calibrate and name != "age")


def references_in(options: Options, methods: Sequence[str] = ()) -> list[str]:
    """The settings of the form `module:name`. A law has no other form."""
    named = (name for name in (options.method, options.measurement, *methods) if name and is_reference(name))
    return list(dict.fromkeys([*filter(None, [options.law]), *named]))
