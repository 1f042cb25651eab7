"""What an asset's record says by itself, whatever the method: a verdict, or reasons for caution."""

from collections.abc import Sequence

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats
from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import P50
from wearcast.models.preparation.mean_curve import MeanCurve
from wearcast.models.prognosis.record import had_outlier, wear_trend

BELIEVABLE = 2.0  # a lone reading further past the threshold than this waits for the next one
FALL_BACK = 0.4  # of the way from new to failed
PAST_THRESHOLD = "the measured wear is past the threshold"
STANDING_STILL = "no wear is seen, so no failure is in sight; check that the sensor works"
NO_WEAR_YET = "no wear is seen, unlike in history, so the interval is widened; check that the sensor works"
NOVELTIES = {
    "it runs under conditions unlike anything in history": 0.6,
    "its sensors read unlike anything in history": 0.3,
    "its wear at this age is unlike anything in history": 0.3,
}
NO_WEAR_SD = 0.5


def failure_seen(record: Arrays, last_two: Floats, noise: float) -> str | None:
    """Why the asset counts as failed, if its `last_two` wear readings, believed or not, say so."""
    before, last = last_two
    if last < 1 + 2 * noise:  # a rough gauge alone can put a reading there
        return None
    set_aside = record["wear"][0] != last
    if last >= 1 and (np.isnan(before) or before >= 1 or not set_aside):
        return PAST_THRESHOLD + (", by so much that its unit may be wrong" if last > 5 * BELIEVABLE else "")
    if 1 <= last <= BELIEVABLE:
        return f"{PAST_THRESHOLD} after a sudden jump: check it"
    return None


def check_credible(record: Arrays) -> None:
    count = record["count"][0]
    outlier = record["wild_count"][0]
    if count >= 4 and outlier > count / 2:
        raise InputError(
            f"{outlier} of its {count} readings are too far from anything in history to use. "
            "Check sensors and units."
        )


def stands_still(record: Arrays, mean_curve: MeanCurve, any_failed: bool) -> bool:
    """Whether measured wear has stayed put over a stretch in which history's lives clearly wore."""
    if record["sums"][0] < 5:
        return False
    slope, error = wear_trend(record["sums"])
    if not any_failed and abs(mean_curve.slowest) < 1e-6:  # history stood still as well
        return slope <= 2 * error + 1e-6
    should_have_worn = mean_curve.slowest * np.ptp(record["span"]) > 0.02
    return bool(
        should_have_worn and abs(slope) < 3 * error + 1e-6 and slope + 2 * error < 0.25 * mean_curve.slowest
    )


def cautions(record: Arrays, uses_readings: bool, set_aside: Sequence[str], setback: float) -> list[str]:
    """`set_aside` holds the notes on unused readings, which say more than that they are missing."""
    count = record["count"][0]
    last_seen = record["last_seen"][0]
    estimates = record["path"][:, 3]
    found = {
        "one reading only, so the forecast rests on the fleet's prior": count == 1 and last_seen == 0,
        "no usable reading, so the forecast rests on the fleet's prior": last_seen < 0 and uses_readings,
        "the latest readings are missing": 0 <= last_seen < count - 3 and uses_readings and not set_aside,
        "an outlier was set aside": had_outlier(record) and not set_aside,
        "wear has fallen far back: if the part was replaced, it is a new asset": count >= 6
        and np.sort(estimates)[-3] - estimates[-2:].max() > max(FALL_BACK, 2 * setback),
    }
    return [*set_aside, *(note for note, applies in found.items() if applies)]


def worth_of_plan(planned: Floats, unplanned: Floats) -> list[str]:
    if not 0 < unplanned[P50] < np.inf or abs(gain := planned[P50] / unplanned[P50] - 1) < 0.005:
        return []
    return [
        f"the planned duty leaves it {abs(gain):.0%} {'more' if gain > 0 else 'less'} time than that so far"
    ]


def novelties(record: Arrays, mean_curve: MeanCurve, noise: float) -> dict[str, float]:
    """The ways in which the asset is unlike history, and the sd that each adds to the log of time left."""
    wear = record["wear"][0]
    envelope = mean_curve.envelope
    is_novel = [
        *record["novel"],
        np.isfinite(wear) and envelope and envelope.excludes(record["span"][1], wear, noise),
    ]
    return {note: sd for (note, sd), applies in zip(NOVELTIES.items(), is_novel, strict=True) if applies}
