"""What a user may choose about fitting. Plain dataclasses, cheap to import, checked on creation."""

from dataclasses import dataclass, field
from math import isfinite

from wearcast.models.core.errors import InputError
from wearcast.models.core.options.core import FilterOptions, SelectionOptions
from wearcast.models.core.options.deng import DengOptions
from wearcast.models.core.options.papers import GasperinOptions, HuOptions, WangOptions
from wearcast.models.core.storable import storable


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

    def __post_init__(self) -> None:
        if self.threshold is not None and not isfinite(self.threshold):
            raise InputError(f"threshold must be a finite number, not {self.threshold}.")
        if self.seed < 0:
            raise InputError(f"seed must be 0 or more, not {self.seed}.")
