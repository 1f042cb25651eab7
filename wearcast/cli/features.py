"""`wearcast features`: raw recordings to a table of features."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from wearcast.cli._flags import Format, flag, reading_flags, with_flags
from wearcast.cli._one_shot import check_outputs, describe
from wearcast.cli._signals import Acceleration, Pulses, Tacho, stages_in
from wearcast.models.core.errors import InputError
from wearcast.models.features.bearing import FaultOrders
from wearcast.models.features.options import FeatureOptions
from wearcast.tasks.settings.reading import ReadOptions

EXAMPLES = """\b
Examples:
  wearcast features recordings/ --rate 25600 --out features.csv
  wearcast features Bearing1_1/ --format femto --out features.csv
  wearcast features pump.wav --rpm 1480 --orders 3.58,5.42,4.71 --out -
  wearcast features gearbox/ --tacho tacho --pulses 10 --gears 32:96,48:80 --out gears.csv
"""


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(features)


def feature_flags(
    window: Annotated[int | None, flag("SAMPLES", "Average over windows. Default: whole recordings.")] = None,
    rpm: Annotated[float | None, flag("N", "Shaft speed, unless the recordings state it.")] = None,
    gear_teeth: Annotated[int | None, flag("N", "Adds the envelope at the gear mesh frequency.")] = None,
    orders: Annotated[
        str | None, flag("OUTER,INNER,ELEMENT", "Adds the envelope at these multiples of shaft speed.")
    ] = None,
    tacho: Tacho = None,
    pulses: Pulses = 1,
    gears: Annotated[
        str | None, flag("A:B,...", "Teeth of each stage, from the input. Adds gear indicators.")
    ] = None,
    acceleration: Acceleration = None,
) -> FeatureOptions:
    try:
        outer, inner, element = map(float, (orders or "0,0,0").split(","))
    except ValueError:
        raise InputError(f"--orders takes three numbers, such as 3.58,5.42,4.71, not {orders!r}.") from None
    faults = FaultOrders(outer, inner, element) if orders else None
    return FeatureOptions(
        window=window,
        rpm=rpm,
        gear_teeth=gear_teeth,
        bearing_orders=faults,
        tacho=tacho,
        pulses=pulses,
        gears=stages_in(gears),
        acceleration_unit=acceleration,
    )


@with_flags(extraction=feature_flags, reading=reading_flags)
def features(
    path: Annotated[Path, typer.Argument(metavar="PATH", help="A recording, or a folder for each asset.")],
    *,
    out: Annotated[Path, flag("FILE", "Write CSV; - is standard output.")],
    extraction: FeatureOptions,
    form: Format = "snapshots",
    reading: ReadOptions,
) -> None:
    """One row of features for each recording: asset, time, then <channel>_<feature>."""
    check_outputs([out], [path])

    from wearcast.tasks.dataset.load import load
    from wearcast.tasks.dataset.snapshot_features import snapshot_features
    from wearcast.tasks.output.csv_files import write_csv

    readings = load(
        path, replace(reading, format=form), featurize=partial(snapshot_features, options=extraction)
    )
    for name, cause in readings.problems.items():
        raise InputError(f"Asset {name!r}: {cause}.")
    describe("Features", readings)
    write_csv(readings.table, out)
