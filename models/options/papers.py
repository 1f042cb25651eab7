"""Options of the methods of Wang, Hu and Gašperin."""

from dataclasses import dataclass

from wearcast.models.storable import storable


@storable("wang-options")
@dataclass(frozen=True)
class WangOptions:
    max_ar_order: int = 10


@storable("hu-options")
@dataclass(frozen=True)
class HuOptions:
    zone_sd: float | None = None


@storable("gasperin-options")
@dataclass(frozen=True)
class GasperinOptions:
    window: int = 100
