"""Options of Deng's ball-screw method."""

from dataclasses import dataclass

from wearcast.models.storable import storable


@storable("deng-options")
@dataclass(frozen=True)
class DengOptions:
    passes: int = 100
