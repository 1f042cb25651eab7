"""The rates at which a rolling bearing's defects are struck. Cheap to import."""

from dataclasses import dataclass
from math import cos, isfinite, radians

from wearcast.models.core.errors import InputError


@dataclass(frozen=True)
class FaultOrders:
    """Impacts per shaft revolution, with the outer ring at rest.

    Parameters
    ----------
    outer, inner : float
        Of a defect on each race.
    element : float
        Twice the ball spin frequency, since a damaged ball meets both races in one turn.

    Examples
    --------
    >>> wearcast.FaultOrders(3.5, 5.5, 4.7).frequencies(rpm=1200)["inner"]
    110.0
    """

    outer: float
    inner: float
    element: float

    def __post_init__(self) -> None:
        if not all(isfinite(order) and order > 0 for order in (self.outer, self.inner, self.element)):
            raise InputError(
                f"Bearing orders must be positive multiples of shaft speed, not {self.outer}, {self.inner} "
                f"and {self.element}."
            )

    @property
    def cage(self) -> float:
        # The two race orders add up to the number of elements.
        return self.outer / (self.outer + self.inner)

    def frequencies(self, rpm: float) -> dict[str, float]:
        """Hz of `outer`, `inner`, `element` and `cage`."""
        orders = {"outer": self.outer, "inner": self.inner, "element": self.element, "cage": self.cage}
        return {fault: order * rpm / 60 for fault, order in orders.items()}


@dataclass(frozen=True)
class Bearing:
    """A bearing's geometry.

    Parameters
    ----------
    elements : int
        The number of balls or rollers.
    element_diameter, pitch_diameter : float
        In any one unit.
    contact_angle : float, default 0
        In degrees.

    Examples
    --------
    >>> round(wearcast.Bearing(9, 7.94, 39.04).orders.outer, 3)
    3.585
    """

    elements: int
    element_diameter: float
    pitch_diameter: float
    contact_angle: float = 0.0  # degrees

    def __post_init__(self) -> None:
        if self.elements < 3:
            raise InputError(f"A bearing has at least 3 rolling elements, not {self.elements}.")
        if not (0 < self.element_diameter < self.pitch_diameter and isfinite(self.pitch_diameter)):
            raise InputError(
                f"The element diameter ({self.element_diameter}) must be positive and smaller than the "
                f"pitch diameter ({self.pitch_diameter}). Give both in the same unit."
            )
        if not 0 <= self.contact_angle <= 90:
            raise InputError(
                f"The contact angle must lie between 0 and 90 degrees, not {self.contact_angle}."
            )

    @property
    def orders(self) -> FaultOrders:
        ratio = self.element_diameter / self.pitch_diameter * cos(radians(self.contact_angle))
        return FaultOrders(
            outer=self.elements / 2 * (1 - ratio),
            inner=self.elements / 2 * (1 + ratio),
            element=self.pitch_diameter / self.element_diameter * (1 - ratio**2),
        )
