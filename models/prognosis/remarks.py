"""What an asset's record says by itself, whatever the method: a verdict, or reasons for doubt."""

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats
from wearcast.models.core.errors import InputError
from wearcast.models.preparation.mean_curve import MeanCurve
from wearcast.models.prognosis.record import had_outlier, wear_trend

BELIEVABLE = 2.0  # a lone reading further past the threshold than this waits for the next one
FALL_BACK = 0.4  # of the way from new to failed
PAST_THRESHOLD = "the measured wear is past the threshold"
STANDING_STILL = "no wear is seen, so no failure is in sight; check that the sensor works"


def failure_seen(record: Arrays, last_two: Floats) -> str | None:
    """Why the asset counts as failed, if its `last_two` wear readings, believed or not, say so."""
    before, last = last_two
    set_aside = record["wear"][0] != last
    if last >= 1 and (np.isnan(before) or before >= 1 or not set_aside):
        return PAST_THRESHOLD + (", by so much that its unit may be wrong" if last > 5 * BELIEVABLE else "")
    if 1 <= last <= BELIEVABLE:
        return f"{PAST_THRESHOLD} after a sudden jump: check it"
    return None


def check_credible(record: Arrays) -> None:
    count, outlier = record["count"][0], record["wild_count"][0]
    if count >= 4 and outlier > count / 2:
        raise InputError(
            f"{outlier} of its {count} readings leap about too wildly to use. Check sensors and units."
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


def cautions(record: Arrays, mean_curve: MeanCurve, lifetimes: Floats, uses_readings: bool) -> list[str]:
    count, last_seen, wear = record["count"][0], record["last_seen"][0], record["wear"][0]
    estimates = record["path"][:, 3]
    found = {
        "one reading only, so the forecast rests on the fleet's prior": count == 1 and last_seen == 0,
        "no usable reading, so the forecast rests on the fleet's prior": last_seen < 0 and uses_readings,
        "the latest readings are missing": 0 <= last_seen < count - 3 and uses_readings,
        "a wild reading was set aside": had_outlier(record),
        "wear has fallen far back: if the part was replaced, it is a new asset": count >= 6
        and np.sort(estimates)[-3] - estimates[-2:].max() > FALL_BACK,
        "it runs under conditions unlike anything in history": record["novel"][0],
        "its sensors read unlike anything in history": record["novel"][1],
        "its wear at this age is unlike anything in history": np.isfinite(wear)
        and mean_curve.envelope is not None
        and mean_curve.envelope.excludes(record["span"][1], wear),
        "it has outlived every failed life in history": record["time"][0] > lifetimes.max(initial=0) > 0,
    }
    return [note for note, applies in found.items() if applies]
