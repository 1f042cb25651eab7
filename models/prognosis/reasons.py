"""Why a forecast is what it is, in a few words."""

from collections.abc import Mapping
from math import expm1

MOST_NAMED = 3
LEAST_EFFECT = 0.03  # on the log of the time left


def reasons(effects: Mapping[str, float]) -> tuple[str, ...]:
    """The readings that moved it most from the forecast of an average asset of that age."""
    largest = sorted(effects.items(), key=lambda item: (-abs(item[1]), item[0]))[:MOST_NAMED]
    # Among hundreds of sensors each one's share is small, so it is their sum that must matter.
    is_moved = sum(map(abs, effects.values())) >= 2 * LEAST_EFFECT
    return tuple(
        f"{name} {'lengthens' if effect > 0 else 'shortens'} it by {max(abs(expm1(effect)), 0.01):.0%}"
        for name, effect in largest
        if is_moved and abs(effect) >= min(LEAST_EFFECT, abs(largest[0][1]) / 2)
    )
