"""From the arguments of a call to settings."""

from collections.abc import Mapping
from typing import Any

from wearcast.models.core.errors import InputError, unknown_name
from wearcast.tasks.dataset.load import Data
from wearcast.tasks.dataset.reading import RECORDS
from wearcast.tasks.settings.layers import Nested, changes_in, given, layered
from wearcast.tasks.settings.loading import settings_of
from wearcast.tasks.settings.params import Settings

SECTIONS = (
    "data",
    "features",
    "model",
    "backtest",
    "evaluate",
    "planning",
    "costs",
    "kinds",
    "plan",
    "limits",
)
# Of one file or one call, so a model does not carry them on to the next.
PASSING = (
    "history",
    "assets",
    "encoding",
    "delimiter",
    "decimal",
    "sheet",
    "limits",
    "wear_is_offline",
    *RECORDS,
)


def settings_and_records(
    settings: Nested | None, data: Mapping[str, Any], **sections: Nested
) -> tuple[Settings, dict[str, Data | None]]:
    """`data` and `sections` are arguments, which win over the same setting."""
    for name in settings or ():
        if name not in SECTIONS:
            raise unknown_name("section of settings", name, SECTIONS)
    document = layered(
        {name: own or {} for name, own in (settings or {}).items()}, sections, {"data": given(**data)}
    )
    if not isinstance(document["data"], dict):
        raise InputError("The settings' `data` must be a dict.")
    records = {name: document["data"].get(name) for name in RECORDS}
    # The tables are handed over apart. The settings only say which there are.
    document["data"] |= {"history": "-", **{name: "-" for name in RECORDS if records[name] is not None}}
    chosen = settings_of(document)
    if (
        chosen.evaluate.as_of is not None
        or chosen.data.in_service
        or chosen.data.cut_short
        or chosen.data.fleet
    ):
        raise InputError("evaluate.as_of and data's fleet, in_service and cut_short need a workspace.")
    return chosen, records


def lasting(settings: Settings) -> dict[str, Any]:
    """The changed settings that a model keeps, for reading and judging any fleet."""
    changes = changes_in(settings)
    changes["data"] = {name: value for name, value in changes["data"].items() if name not in PASSING}
    return {
        name: changes[name]
        for name in ("data", "features", "evaluate", "planning", "costs", "kinds")
        if name in changes
    }
