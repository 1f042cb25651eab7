"""`wearcast plan`: replacements assigned to maintenance windows."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wearcast.cli._flags import Changes, data_flags, flag, model_flags, pairs, split_names, with_flags
from wearcast.cli._one_shot import (
    check_methods,
    check_outputs,
    inputs_of,
    remarks_shown,
    settings_from,
)
from wearcast.models.core.errors import InputError
from wearcast.models.methods import METHODS
from wearcast.tasks.settings.layers import given, layered

if TYPE_CHECKING:
    from wearcast.models.core.options import Options

EXAMPLES = """\b
Examples:
  wearcast -C plant plan
  wearcast -C plant plan --crew 2 --out trial.csv
  wearcast plan export.csv --events work_orders.csv --windows '0 6 * * 6' --crew 3 \\
      --planned-cost 1200 --failure-cost 8000 --out plan.csv --out plan.ics
  wearcast plan fleet.csv --model shop.wearcast --windows stops.csv --stop-cost 500 \\
      --planned-cost 900,spindle=4000 --failure-cost 9000,spindle=20000 --stock spindle=1
"""
BY_KIND = "X,KIND=X"


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(plan)


def plan_flags(
    crew: Annotated[float | None, flag("N", "The jobs that can be done in one window.")] = None,
    stop_cost: Annotated[
        float | None, flag("X", "Of stopping a machine. Jobs on one machine share it.")
    ] = None,
    planned_cost: Annotated[list[str] | None, flag(BY_KIND, "Of a replacement before failure.")] = None,
    failure_cost: Annotated[
        list[str] | None, flag(BY_KIND, "Of a failure, its replacement included.")
    ] = None,
    lead_time: Annotated[list[str] | None, flag(BY_KIND, "From ordering a part to having it.")] = None,
    stock: Annotated[list[str] | None, flag("N,KIND=N", "Spares on the shelf.")] = None,
    service_level: Annotated[
        list[str] | None, flag("P,KIND=P", "The chance that spares must suffice.")
    ] = None,
    workload: Annotated[
        list[str] | None, flag("KIND=X,...", "The capacity that one job takes. Default: 1.")
    ] = None,
    windows_ahead: Annotated[int | None, flag("N", "Of a cron expression. Default: 12.")] = None,
    min_gain: Annotated[
        float | None, flag("X", "A job moves only to save this share of its cost. Default: 0.1.")
    ] = None,
    start: Annotated[
        str | None, flag("DATE", "Or now. Default: now, or the last reading if over 90 days old.")
    ] = None,
    use_per_day: Annotated[
        float | None, flag("T", "Age gained in a day, where readings have no dates.")
    ] = None,
) -> dict[str, Any]:
    return layered(
        {
            "plan": given(
                crew=crew,
                stop_cost=stop_cost,
                windows_ahead=windows_ahead,
                min_gain=min_gain,
                start=start,
                use_per_day=use_per_day,
            )
        },
        _cost("planned", "planned-cost", planned_cost),
        _cost("failure", "failure-cost", failure_cost),
        _cost("lead_time", "lead-time", lead_time),
        _cost("stock", "stock", stock),
        _cost("service_level", "service-level", service_level),
        {"kinds": {kind: {"workload": value} for kind, value in (pairs("workload", workload) or {}).items()}},
    )


def _cost(key: str, name: str, texts: list[str] | None) -> dict[str, Any]:
    """From `--name 900,spindle=4000`: a value for all kinds, and any kind's own."""
    parts = split_names(texts) or ()
    general = [part for part in parts if "=" not in part]
    # With 1,200 or spindle=4,000, what follows the comma would pass for the value of all kinds.
    if general and general != list(parts[:1]):
        raise InputError(
            f"--{name} takes a number with no commas in it, and then any pairs such as spindle=4000, "
            f"not {','.join(parts)!r}."
        )
    own = pairs(name, [part for part in parts if "=" in part]) or {}
    return {
        "costs": {key: general[0]} if general else {},
        "kinds": {kind: {"costs": {key: value}} for kind, value in own.items()},
    }


@with_flags(changes=plan_flags, options=model_flags, reading=data_flags)
def plan(
    context: typer.Context,
    fleet: Annotated[
        str | None, typer.Argument(metavar="[FLEET]", help="Readings in service. Default: the workspace's.")
    ] = None,
    *,
    windows: Annotated[
        str | None, flag("CRON|FILE", "Such as '0 6 * * 6', or a file of dates and capacities.")
    ] = None,
    changes: dict[str, Any],
    previous: Annotated[Path | None, flag("FILE", "The CSV of the plan before, to stay close to.")] = None,
    out: Annotated[
        list[Path] | None, flag("FILE", "Write CSV, or iCalendar if it ends in .ics; - is standard output.")
    ] = None,
    report: Annotated[Path | None, flag("FILE", "Write the HTML report, which leads with the plan.")] = None,
    history: Annotated[
        str | None, flag("PATH", "Lives that ended. Default: those that --events end.")
    ] = None,
    model: Annotated[Path | None, flag("FILE", "A model from `wearcast fit`, in place of history.")] = None,
    method: Annotated[str, flag("M", f"{', '.join(METHODS)}.")] = "auto",
    options: "Options",
    horizon: Annotated[
        float | None, flag("T", "Planning horizon. Default: a tenth of a typical life.")
    ] = None,
    duty: Annotated[
        list[str] | None, flag("COL=X,...", "Conditions from now on, such as load=1200 or load=90%.")
    ] = None,
    reading: Changes,
) -> None:
    """Assign replacements to maintenance windows.

    It takes the inputs of `predict`, or the latest forecasts of a workspace. The plan has the least expected
    cost that the crew, the spares and the open work orders allow.
    """
    check_methods([method])
    check_outputs([*(out or []), report], inputs_of(reading, fleet, history, model, windows))
    if previous and not previous.exists() and previous in (out or []):  # the first of a series of runs
        previous = None
    workspace = context.obj if fleet is None else None
    if fleet and (Path(fleet) / "params.yaml").is_file():
        workspace = Path(fleet)
        fleet = None

    import wearcast
    from wearcast.tasks.output.terminal import print_remark
    from wearcast.tasks.planning.files import write_plan
    from wearcast.tasks.planning.printing import plan_summary, print_plan, trouble_lines

    settings = layered(
        settings_from(reading, model=replace(options, method=method)),
        {"evaluate": {"duty": [pairs("duty", duty)]}} if duty else {},
        {"planning": given(horizon=horizon)},
        changes,
    )
    with remarks_shown():
        result = wearcast.plan(
            fleet,
            history,
            windows=windows,
            previous=previous,
            model=model,
            workspace=workspace,
            settings=settings,
        )
        if report:
            result.report(report, Path(fleet or "").resolve().name)
    made = result._made
    for note in made.notes:
        print_remark(note)
    if not out:
        print_plan(made)
        return
    for path in out:
        write_plan(made, path)
    for line in (*trouble_lines(made), plan_summary(made)):
        print_remark(line)
