"""`wearcast diagnose`: which part of a bearing is damaged."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from wearcast.cli._signals import Acceleration, Pulses, Tacho, Zones, zones_in
from wearcast.models.core.errors import InputError
from wearcast.models.features.bearing import Bearing, FaultOrders
from wearcast.models.features.options import FeatureOptions
from wearcast.models.watch.options import WatchOptions

EXAMPLES = """\b
Examples:
  wearcast diagnose pump.wav --rpm 1480 --orders 3.58,5.42,4.71 --plot pump.png
  wearcast diagnose fan.tdms --tacho keyphasor --orders 3.58,5.42,4.71
  wearcast diagnose motor.mat --channel DE --rate 12000 --rpm 1797 \\
      --elements 9 --element-diameter 7.94 --pitch-diameter 39.04 --json
"""


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(diagnose)


def diagnose(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A vibration recording.")],
    rpm: Annotated[
        float | None, typer.Option(metavar="N", help="Shaft speed, unless the file says it.")
    ] = None,
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="Sampling rate, unless the file says it.")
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
        Path | None, typer.Option(metavar="FILE", help="Draw the envelope spectrum: .png, .svg or .pdf.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Name a bearing's damaged part from its vibration: outer, inner, element, cage or none."""
    from wearcast.tasks.one_shot import diagnosis as task
    from wearcast.tasks.output.waiting import working
    from wearcast.tasks.settings.reading import ReadOptions

    bearing = _fault_orders(orders, elements, element_diameter, pitch_diameter, contact_angle)
    if plot:
        task.check_plot_path(plot)
    options = ReadOptions(rate=rate, channels=(channel,) if channel else ())
    if zones and not acceleration:
        raise InputError("--zones needs the unit of the recording, such as --acceleration g.")
    features = FeatureOptions(tacho=tacho, pulses=pulses, acceleration_unit=acceleration)
    limits = WatchOptions(zones=zones_in(zones)).zones
    with working("Diagnosing"):
        name, result = task.diagnose_file(file, rpm, bearing, options, method, seed, features, limits)
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    print(
        json.dumps(result.as_dict() | {"channel": name}, indent=2) if as_json else task.describe(name, result)
    )
    if plot:
        task.write_plot(plot, f"{file.name}, {name}", result)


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
