"""`wearcast diagnose`: which part of a bearing is damaged."""

import json
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Annotated

import typer

from wearcast.cli._flags import Format, reading_flags, with_flags
from wearcast.cli._signals import Acceleration, Pulses, Tacho, Zones, zones_in
from wearcast.models.core.errors import InputError
from wearcast.models.features.bearing import Bearing, FaultOrders
from wearcast.models.features.options import FeatureOptions
from wearcast.models.watch.options import WatchOptions
from wearcast.tasks.settings.reading import ReadOptions

EXAMPLES = """\b
Examples:
  wearcast diagnose pump.wav --rpm 1480 --orders 3.58,5.42,4.71 --plot pump.png
  wearcast diagnose Bearing1_1/ --format femto --rpm 1800 --orders 5.61,7.39,7.18 --plot life.png
  wearcast diagnose fan.tdms --tacho keyphasor --orders 3.58,5.42,4.71
  wearcast diagnose motor.mat --channel DE --rate 12000 --rpm 1797 \\
      --elements 9 --element-diameter 7.94 --pitch-diameter 39.04 --json
"""


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(diagnose)


@with_flags(reading=reading_flags)
def diagnose(
    path: Annotated[Path, typer.Argument(metavar="PATH", help="A recording, or a folder for each asset.")],
    *,
    rpm: Annotated[
        float | None, typer.Option(metavar="N", help="Shaft speed, unless the file says it.")
    ] = None,
    channel: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: all; the clearest is reported.")
    ] = None,
    orders: Annotated[
        str | None,
        typer.Option(
            metavar="OUTER,INNER,ELEMENT",
            help="Fault frequencies as multiples of shaft speed, in place of the geometry. "
            "ELEMENT is twice the ball spin frequency.",
        ),
    ] = None,
    elements: Annotated[int | None, typer.Option(metavar="N", help="Balls or rollers in one row.")] = None,
    element_diameter: Annotated[float | None, typer.Option(metavar="X", help="Of a ball or roller.")] = None,
    pitch_diameter: Annotated[float | None, typer.Option(metavar="X", help="In the same unit.")] = None,
    contact_angle: Annotated[float | None, typer.Option(metavar="DEGREES", help="Default: 0.")] = None,
    method: Annotated[
        str, typer.Option(metavar="M", help="auto, envelope, awpf, pf, wavelet or emd.")
    ] = "auto",
    seed: Annotated[int, typer.Option(metavar="N", help="For the random numbers.")] = 0,
    tacho: Tacho = None,
    pulses: Pulses = 1,
    acceleration: Acceleration = None,
    zones: Zones = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the signals and their trends: .png, .svg or .pdf."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    form: Format = "snapshots",
    reading: ReadOptions,
) -> None:
    """Name a bearing's damaged part from its vibration: outer, inner, element, cage or none."""
    from wearcast.tasks.one_shot.diagnosis import describe, diagnose_sources, recordings_by_asset
    from wearcast.tasks.one_shot.diagnosis_plot import check_plot_path, write_plot
    from wearcast.tasks.output.terminal import harmless, print_remark
    from wearcast.tasks.output.waiting import working

    bearing = _fault_orders(orders, elements, element_diameter, pitch_diameter, contact_angle)
    if plot:
        check_plot_path(plot)
    if zones and not acceleration:
        raise InputError("--zones needs the unit of the recording, such as --acceleration g.")
    if channel and reading.channels:
        raise InputError("Give either --channel or --channels, not both.")
    if rpm is not None and not 0 < rpm < inf:
        raise InputError(f"The shaft speed must be a positive number, not {rpm:g}.")
    options = replace(reading, format=form, channels=(channel,) if channel else reading.channels)
    features = FeatureOptions(
        rpm=rpm, bearing_orders=bearing, tacho=tacho, pulses=pulses, acceleration_unit=acceleration
    )
    limits = WatchOptions(zones=zones_in(zones)).zones
    assets = recordings_by_asset(path, options)
    is_fleet = len(assets) > 1
    if plot and is_fleet:
        raise InputError(
            f"--plot draws one asset, but {path} has {len(assets)}. Add --assets {next(iter(assets))}."
        )
    answers = []
    for asset, sources in assets.items():
        with working("Diagnosing"):
            found = diagnose_sources(sources, options, features, method, seed, limits)
        result = found.diagnosis
        for warning in result.warnings:
            print_remark(f"warning: {asset}: {warning}" if is_fleet else f"warning: {warning}")
        answers.append(result.as_dict() | {"channel": found.channel, "asset": asset})
        if not as_json:
            text = describe(found.channel, result)
            print(f"Asset: {harmless(asset)}\n{text}\n" if is_fleet else text)
        if plot:
            write_plot(plot, f"{asset}, {found.channel}: {result.fault}", found.charts())
    if as_json:
        print(json.dumps(answers if is_fleet else answers[0], indent=2))


def _fault_orders(
    orders: str | None, elements: int | None, diameter: float | None, pitch: float | None, angle: float | None
) -> FaultOrders:
    if orders is None:
        if elements is None or diameter is None or pitch is None:
            raise InputError(
                "Describe the bearing: give --elements, --element-diameter and --pitch-diameter, "
                "or --orders OUTER,INNER,ELEMENT."
            )
        return Bearing(elements, diameter, pitch, angle or 0.0).orders
    if any(given is not None for given in (elements, diameter, pitch, angle)):
        raise InputError("Give either --orders or the bearing's geometry, not both.")
    try:
        outer, inner, element = map(float, orders.split(","))
    except ValueError:
        raise InputError(f"--orders takes three numbers, such as 3.58,5.42,4.71, not {orders!r}.") from None
    if outer > inner:
        raise InputError(
            f"In --orders {orders} the first number exceeds the second, but a bearing's outer race order "
            "is the lower one. The sequence is OUTER,INNER,ELEMENT."
        )
    return FaultOrders(outer, inner, element)
