"""`wearcast init`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from wearcast.cli._flags import Changes, Conditions, Threshold, data_flags, flag, split_names, with_flags
from wearcast.models.core.errors import InputError

EXAMPLES = """\b
Examples:
  wearcast init demo
  wearcast init plant --data export.csv --events work_orders.csv
  wearcast init pumps --data readings/ --watch
  wearcast init cracks --data readings/ --wear crack_mm --threshold 50
  wearcast init demo --template plant --set plan.crew=3 --set 'schedule.evaluate=*/15 * * * *'
  wearcast init cutters --template phm2010 --data phm2010/
"""
TEMPLATE_HELP = (
    "Simulated: ballscrew (the default), milling, gearbox, plant, shop. "
    "On --data: table (the default), snapshots, phm2010, femto, xjtu, ims, cmapss."
)
DATA_HELP = "A file or folder of readings. A folder may hold `history` and `fleet`, as files or folders."


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(init)


@with_flags(reading=data_flags)
def init(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the workspace goes.")],
    *,
    template: Annotated[str | None, typer.Option(metavar="NAME", help=TEMPLATE_HELP)] = None,
    data: Annotated[str | None, typer.Option(metavar="PATH", help=DATA_HELP)] = None,
    history: Annotated[str | None, flag("PATH", "Lives that ended, if --data holds only the fleet.")] = None,
    threshold: Threshold = None,
    conditions: Conditions = None,
    watch: Annotated[
        bool, typer.Option("--watch", help="All of --data is in service: none has failed.")
    ] = False,
    changes: Annotated[
        list[str] | None, flag("KEY=VALUE", "Any key of params.yaml, such as costs.planned=1200.", "--set")
    ] = None,
    reading: Changes,
) -> None:
    """Make a workspace, with git and DVC set up, and show what it finds in the data."""
    from shlex import quote

    import wearcast
    from wearcast.tasks.output.terminal import harmless, print_remark
    from wearcast.tasks.output.waiting import working
    from wearcast.tasks.settings.layers import given, layered
    from wearcast.tasks.settings.sections import TABLE_RIGS
    from wearcast.tasks.store.workspace import Workspace

    def placed(source: str | None) -> str | None:
        return source if not source or "://" in source else str(context.obj / Path(source).expanduser())

    flags = {**reading, "model": given(conditions=split_names(conditions))}
    settings = layered(flags, *map(_as_setting, changes or ()))
    records = {name: placed(settings["data"].get(name)) for name in ("events", "attributes", "tags")}
    folder = context.obj / folder
    with working("Setting up"):
        root = wearcast.init(
            folder,
            template=template,
            data=placed(data),
            history=placed(history),
            threshold=threshold,
            watch=watch,
            settings=settings,
            **records,
        )
    workspace = Workspace.open(root)
    if workspace.settings.simulate.rig in (None, *TABLE_RIGS):  # the other rigs take a while to record
        try:
            with working("Checking"):
                found = wearcast.check(workspace=root)
            print(found, end="\n\n")
        except InputError as cause:
            print_remark(f"warning: the data cannot be read yet. {cause}")
            print_remark(
                f"Mend that in {folder / 'params.yaml'}, then try: wearcast -C {quote(str(folder))} check"
            )
    stored = workspace.settings
    fleet = (
        f"a simulated {stored.simulate.rig} fleet" if workspace.simulated else f"{stored.data.format} data"
    )
    print(harmless(f"Made a workspace for {fleet} in {workspace.root}."))
    if not workspace.simulated:
        for origin, path in stored.data.origins.items():
            print_remark(f"data.{origin}: {path}")
        if stored.data.fleet is None:
            print_remark(
                "To say which assets are in service, set data.fleet or data.in_service in params.yaml."
            )
    if stored.evaluate.as_of is not None:
        print_remark(
            f"Forecasts are as of {stored.evaluate.as_of:g}. To use all readings, unset evaluate.as_of."
        )
    print_remark(f"Next: wearcast -C {quote(str(folder))} run")


def _as_setting(change: str) -> dict[str, Any]:
    """`a.b=1` gives {"a": {"b": 1}}."""
    from ruamel.yaml import YAML, YAMLError

    key, is_pair, text = change.partition("=")
    if not is_pair or "." not in key:
        raise InputError(f"--set takes a key and its value, such as costs.planned=1200, not {change!r}.")
    try:
        value = YAML(typ="safe").load(text)
    except YAMLError:  # such as a cron expression that starts with a star
        value = text
    for name in reversed(key.strip().split(".")):
        value = {name: value}
    return value
