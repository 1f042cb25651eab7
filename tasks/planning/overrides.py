"""Other settings for a plan whose forecasts are made already."""

from dataclasses import replace

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import find_column, listed
from wearcast.tasks.settings.layers import Nested, changes_in, layered
from wearcast.tasks.settings.loading import settings_of
from wearcast.tasks.settings.params import Settings

SECTIONS = ("plan", "costs", "kinds", "planning")


def with_overrides(settings: Settings, changes: Nested) -> Settings:
    changes = {name: section for name, section in changes.items() if section}
    if unused := [name for name in changes if name not in SECTIONS]:
        raise InputError(
            f"The forecasts are made already, so settings of {listed(unused)} would have no effect."
        )
    if isinstance(kinds := changes.get("kinds"), dict):
        names = list(settings.kinds)
        changes["kinds"] = {find_column(str(name), names) or name: entry for name, entry in kinds.items()}
    changed = settings_of(layered(changes_in(settings), changes))
    return replace(settings, **{name: getattr(changed, name) for name in SECTIONS})
