"""`wearcast watch`, and `wearcast accept`."""

from pathlib import Path
from typing import Annotated

import typer

from wearcast.cli._flags import Changes, data_flags, flag, pairs, split_names, with_flags
from wearcast.cli._one_shot import check_outputs, inputs_of, remarks_shown, settings_from
from wearcast.cli._signals import Zones, feature_flags, zones_in
from wearcast.models.features.options import FeatureOptions
from wearcast.models.watch.options import WatchOptions

EXAMPLES = """\b
Examples:
  wearcast watch readings.csv
  wearcast watch export.csv --conditions rpm,load --accept P-101=2025-03-01 --out conditions.csv
  wearcast watch recordings/ --format snapshots --acceleration g --zones 1.4,2.8,4.5
"""
ACCEPT_EXAMPLES = """\b
Examples:
  wearcast -C plant accept P-101
  wearcast -C plant accept P-101 --at 2025-03-01T14:00
"""


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(watch)
    app.command(epilog=ACCEPT_EXAMPLES)(accept)


@with_flags(extraction=feature_flags, reading=data_flags)
def watch(
    readings: Annotated[str, typer.Argument(metavar="READINGS", help="Of the assets in service.")],
    *,
    out: Annotated[Path | None, flag("FILE", "Write CSV; - is standard output.")] = None,
    conditions: Annotated[
        list[str] | None, flag("COL,...", "Such as load; '' for none. Default: by their headings.")
    ] = None,
    false_alarm_rate: Annotated[
        float, flag("P", "For one look at a sound sensor, at most.")
    ] = WatchOptions.false_alarm_rate,
    accept: Annotated[list[str] | None, flag("ASSET=T,...", "Learn a new normal after that time.")] = None,
    zones: Zones = None,
    velocity: Annotated[list[str] | None, flag("COL,...", "Columns of velocity RMS in mm/s.")] = None,
    extraction: FeatureOptions,
    reading: Changes,
) -> None:
    """Tell which assets have left their own normal. It needs no failures, and gives no remaining life."""
    check_outputs([out], inputs_of(reading, readings))

    import wearcast
    from wearcast.tasks.output.csv_files import write_csv
    from wearcast.tasks.output.terminal import print_conditions

    settings = settings_from(reading, features=extraction)
    with remarks_shown():
        table = wearcast.watch(
            readings,
            conditions=split_names(conditions),
            false_alarm_rate=false_alarm_rate,
            zones=zones_in(zones),
            accepted=pairs("accept", accept),
            settings=settings | {"evaluate": {"watch": {"velocity": split_names(velocity) or ()}}},
        )
    if out:
        write_csv(table, out)
    else:
        print_conditions(table)


def accept(
    context: typer.Context,
    asset: Annotated[str, typer.Argument(metavar="ASSET", help="As in the fleet table.")],
    at: Annotated[str | None, flag("T", "A time or a date. Default: its last reading.")] = None,
) -> None:
    """Let an asset in a workspace learn a new normal, as after maintenance."""
    import wearcast
    from wearcast.tasks.output.terminal import harmless

    when = wearcast.accept(asset, context.obj, at=at)
    print(harmless(f"{asset} learns a new normal from its readings after {when}. See params.yaml."))
