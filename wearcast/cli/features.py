"""`wearcast features`: raw recordings to a table of features."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from wearcast.cli._flags import Format, flag, reading_flags, with_flags
from wearcast.cli._one_shot import check_outputs, describe
from wearcast.cli._signals import feature_flags
from wearcast.models.core.errors import InputError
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
    from wearcast.tasks.output.waiting import working

    with working("Extracting"):
        readings = load(
            path, replace(reading, format=form), featurize=partial(snapshot_features, options=extraction)
        )
    for name, cause in readings.problems.items():
        raise InputError(f"Asset {name!r}: {cause}.")
    describe("Features", readings)
    write_csv(readings.table, out)
