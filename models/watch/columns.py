"""The part that each of an asset's columns plays. A fleet shares its headings, so this is worked out once."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wearcast.models.core.arrays import Bools, Ints
from wearcast.models.watch.headings import heading

MOST_CONDITIONS = 4
# A column's traits. Compiled code keeps these numbers, so new ones go at the end.
IS_SET, IS_LEVEL, MAY_FALL, MAY_VANISH, MAY_COUNT, MAY_BE_CLOCK, IS_MOMENT, IS_SQUARE, IS_WEAR = range(9)


class Columns(NamedTuple):
    traits: Bools  # (columns, traits)
    conditions: Ints
    is_weather: Bools  # of each condition. It never stops drifting, so no value of it counts as new
    speed: int | None
    velocities: list[int]


def operating_conditions(columns: Sequence[str], named: Sequence[str] | None) -> list[str]:
    """Those `named`, or with None those whose headings say so."""
    if named is not None:
        return [name for name in columns if name in named]
    found = sorted(
        (name for name in columns if heading(name).is_condition), key=lambda n: not heading(n).is_speed
    )
    return found[:MOST_CONDITIONS] if len(found) < len(columns) else []


@lru_cache(maxsize=256)
def columns_of(
    names: tuple[str, ...], named: tuple[str, ...] | None, velocity: tuple[str, ...], flags: tuple[str, ...]
) -> Columns:
    """`named` are operating conditions, `velocity` columns of velocity RMS, and `flags` those of regimes."""
    conditions = operating_conditions([name for name in names if name not in flags], named)
    speed = next((names.index(name) for name in conditions if heading(name).is_speed), None)
    traits = np.zeros((len(names), IS_WEAR + 1), bool)
    for row, name in zip(traits, names, strict=True):
        if name in flags:
            row[[IS_SET, MAY_VANISH]] = True
            continue
        told = heading(name)
        row[IS_SET] = name in conditions
        row[IS_LEVEL] = told.is_level
        row[IS_MOMENT] = told.is_moment
        row[IS_SQUARE] = told.is_square
        row[IS_WEAR] = name == "wear"
        row[MAY_FALL] = told.may_fall
        # Where the speed tells when it stands, a quiet machine that turns is not at rest.
        row[MAY_VANISH] = speed is not None or told.may_vanish
        row[MAY_COUNT] = told.may_count
        row[MAY_BE_CLOCK] = name != "wear" and not told.may_fall
    velocities = [j for j, name in enumerate(names) if heading(name).is_velocity or name in velocity]
    places = np.flatnonzero(traits[:, IS_SET])
    is_weather = np.array([heading(names[j]).is_weather for j in places], bool)
    return Columns(traits, places, is_weather, speed, velocities)
