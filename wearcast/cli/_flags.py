"""Groups of flags that commands share. A group is a function from its flags to an options object."""

import inspect
import re
from collections.abc import Callable
from dataclasses import fields, replace
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wearcast.models.core.errors import InputError, unknown_name
from wearcast.models.decisions.costs import Costs
from wearcast.models.measurement import MEASUREMENTS
from wearcast.tasks.core.limits import Limits
from wearcast.tasks.settings.reading import ReadOptions

if TYPE_CHECKING:
    from wearcast.models.core.options import Options

Command = Callable[..., Any]
Changes = dict[str, dict[str, Any]]  # settings off their defaults, laid out like params.yaml


def with_flags(**groups: Callable[..., object]) -> Callable[[Command], Command]:
    """Show each group's flags in place of the parameter of its name, and pass the command its result."""

    def decorate(command: Command) -> Command:
        flags = {name: inspect.signature(group).parameters for name, group in groups.items()}

        @wraps(command)
        def expanded(**given: Any) -> Any:
            built = {
                name: group(**{flag: given.pop(flag) for flag in flags[name]})
                for name, group in groups.items()
            }
            return command(**given, **built)

        parameters = [
            parameter.replace(kind=parameter.KEYWORD_ONLY)
            for name, own in inspect.signature(command).parameters.items()
            for parameter in (flags[name].values() if name in flags else [own])
        ]
        expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return expanded

    return decorate


def flag(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


Format = Annotated[str, flag("F", "table, snapshots, phm2010, femto, xjtu, ims or cmapss.", "--format")]
Conditions = Annotated[
    list[str] | None, flag("COL,...", "Such as load or programme; '' for none. Default: detected.")
]
Threshold = Annotated[float | None, flag("X", "The wear at failure. Without it, a life fails where it ends.")]


def split_names(given: list[str] | None) -> tuple[str, ...] | None:
    """A flag may be repeated or list several names. Commas inside brackets belong to the name."""
    if given is None:
        return None
    return tuple(
        name.strip() for text in given for name in re.split(r",(?![^(\[]*[)\]])", text) if name.strip()
    )


def reading_flags(
    asset: Annotated[str | None, flag("COL", "The column of asset names, unless it is obvious.")] = None,
    time: Annotated[str | None, flag("COL", "The column of ages or dates, unless it is obvious.")] = None,
    wear: Annotated[list[str] | None, flag("COL,...", "The column or columns of measured wear.")] = None,
    wear_combine: Annotated[str, flag("HOW", "Of several: worst (the largest), min or mean.")] = "worst",
    ignore: Annotated[list[str] | None, flag("COL,...", "Columns to leave out.")] = None,
    assets: Annotated[list[str] | None, flag("NAME,...", "Read only these assets.")] = None,
    encoding: Annotated[str | None, flag("NAME", "Of text that is not Unicode, such as cp1251.")] = None,
    delimiter: Annotated[str | None, flag("CHAR", "Between cells: a character, tab or space.")] = None,
    decimal: Annotated[str | None, flag("MARK", "The decimal mark: '.' or ','.")] = None,
    day_first: Annotated[
        bool | None, typer.Option("--day-first/--month-first", help="How to read 01/02/2024.")
    ] = None,
    timezone: Annotated[str | None, flag("ZONE", "Of timestamps that state none: Europe/Berlin.")] = None,
    time_unit: Annotated[
        str | None,
        flag("UNIT", "Of ages from dates: seconds to weeks. Default: days."),
    ] = None,
    sheet: Annotated[str | None, flag("NAME", "The sheet of a workbook.")] = None,
    rate: Annotated[float | None, flag("HZ", "Sampling rate, unless the recordings state it.")] = None,
    channels: Annotated[list[str] | None, flag("NAME,...", "Pick channels, or name unnamed ones.")] = None,
    interval: Annotated[float | None, flag("T", "Time between numbered recordings.")] = None,
    limit: Annotated[list[str] | None, flag("NAME=N", "Change a limit, such as file_mb=8000.")] = None,
) -> ReadOptions:
    return ReadOptions(
        asset=asset,
        time=time,
        wear=split_names(wear),
        wear_combine=wear_combine,
        ignore=split_names(ignore) or (),
        assets=split_names(assets) or (),
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        day_first=day_first,
        timezone=timezone,
        time_unit=time_unit,
        sheet=sheet,
        rate=rate,
        channels=split_names(channels) or (),
        interval=interval,
        limits=_limits(limit),
    )


def pairs(name: str, given: list[str] | None) -> dict[str, str] | None:
    """From `--name a=b,c=d`."""
    parts = [text.rpartition("=") for text in split_names(given) or ()]
    for left, _, right in parts:
        if not left.strip() or not right.strip():
            raise InputError(f"--{name} takes pairs such as NAME=VALUE, not {left or right!r}.")
    return {left.strip(): right.strip() for left, _, right in parts} or None


@with_flags(reading=reading_flags)
def data_flags(
    *,
    events: Annotated[str | None, flag("FILE", "Work orders: asset, event, time, and perhaps mode.")] = None,
    event_columns: Annotated[
        list[str] | None, flag("ROLE=COL,...", "Their headings, such as asset=Equipment,time=Closed.")
    ] = None,
    words: Annotated[
        list[str] | None, flag("WORD=EVENT,...", "Your words, such as corrective=renewed,PM=replaced.")
    ] = None,
    component: Annotated[str | None, flag("COL", "Their column for the part of the machine.")] = None,
    repeat_within: Annotated[
        str | None, flag("T", "A second failure so soon, such as 3d, is the first again. 0: never.")
    ] = None,
    attributes: Annotated[str | None, flag("FILE", "The asset register: make, site, installation.")] = None,
    outcome: Annotated[str | None, flag("COL", "The column that tells whether a life failed.")] = None,
    running: Annotated[str | None, flag("COL", "A run flag, or a speed or load that is 0 at rest.")] = None,
    age: Annotated[str | None, flag("HOW", "From dates: calendar, or running (with --running).")] = None,
    counter: Annotated[str | None, flag("COL", "The hour counter beside the dates.")] = None,
    by: Annotated[str | None, flag("COL", "Kinds of component that each get a model.")] = None,
    thresholds: Annotated[list[str] | None, flag("NAME=X,...", "One for each wear column, or kind.")] = None,
    sensor: Annotated[str | None, flag("COL", "Of a long table: the sensor's name, or the tag.")] = None,
    value: Annotated[str | None, flag("COL", "Of a long table: the reading.")] = None,
    quality: Annotated[str | None, flag("COL", "The column that tells a reading's quality.")] = None,
    good: Annotated[list[str] | None, flag("WORD,...", "The qualities to keep.")] = None,
    tags: Annotated[str | None, flag("FILE", "Maps each tag to its asset and sensor.")] = None,
    tag_pattern: Annotated[str | None, flag("TEXT", "How tags are spelt: '{asset}.{sensor}'.")] = None,
    period: Annotated[str | None, flag("T", "Reduce readings to one in each, such as 1h. 0: never.")] = None,
    form: Format = "table",
    reading: ReadOptions,
) -> Changes:
    from wearcast.tasks.settings.layers import changes_in, given

    data = changes_in(replace(reading, format=form)) | given(
        events=events,
        event_columns=pairs("event-columns", event_columns),
        words=pairs("words", words),
        component=component,
        repeat_within=repeat_within,
        attributes=attributes,
        outcome=outcome,
        running=running,
        age=age,
        counter=counter,
        by=by,
        thresholds=pairs("thresholds", thresholds),
        sensor=sensor,
        value=value,
        quality=quality,
        good=split_names(good),
        tags=tags,
        tag_pattern=tag_pattern,
        period=period,
    )
    return {"limits": data.pop("limits", {}), "data": data}


def _limits(given: list[str] | None) -> Limits:
    known = [field.name for field in fields(Limits)]
    values = {}
    for text in given or ():
        name, _, value = text.partition("=")
        if name not in known:
            raise unknown_name("limit", name, known)
        if not value.isdecimal():
            raise InputError(f"--limit takes a name and a whole number, such as {name}=5000, not {text!r}.")
        values[name] = int(value)
    return Limits(**values)


def model_flags(
    threshold: Threshold = None,
    measurement: Annotated[
        str | None, flag("NAME", f"From wear to sensors: {', '.join(MEASUREMENTS)}, or MODULE:NAME.")
    ] = None,
    law: Annotated[str | None, flag("MODULE:NAME", "Your own law of wear, a wearcast.Law.")] = None,
    conditions: Conditions = None,
    particles: Annotated[int | None, flag("N", "For each asset. More are slower and steadier.")] = None,
    seed: Annotated[int, flag("N", "For the random numbers.")] = 0,
) -> "Options":
    from wearcast.models.core.options import Options, is_reference
    from wearcast.models.core.options.core import FilterOptions

    if measurement is not None and measurement not in MEASUREMENTS and not is_reference(measurement):
        raise unknown_name("measurement model", measurement, MEASUREMENTS)
    return Options(
        threshold=threshold,
        seed=seed,
        measurement=measurement,
        law=law,
        conditions=split_names(conditions),
        filter=FilterOptions() if particles is None else FilterOptions(particles=particles),
    )


def cost_flags(
    planned_cost: Annotated[float | None, flag("X", "Of a replacement before failure.")] = None,
    failure_cost: Annotated[float | None, flag("X", "Of a failure, its replacement included.")] = None,
    lead_time: Annotated[float, flag("T", "From ordering a replacement to making it.")] = 0.0,
    service_level: Annotated[float, flag("P", "The chance that spares must suffice.")] = Costs.service_level,
) -> Costs:
    return Costs(planned_cost, failure_cost, lead_time, service_level)
