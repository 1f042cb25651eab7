"""A new normal is a setting, so that git and the log of runs both hold when it was accepted."""

from contextlib import suppress
from dataclasses import replace
from io import StringIO
from math import ceil, isfinite

from wearcast.models.core.errors import InputError, unknown_name
from wearcast.tasks.core.files import write_text
from wearcast.tasks.core.names import quoted
from wearcast.tasks.dataset.moments import date_of
from wearcast.tasks.output.conditions import accepted_age
from wearcast.tasks.settings.yaml_files import editing_yaml
from wearcast.tasks.store.assets import read_assets
from wearcast.tasks.store.workspace import Workspace


def accept_normal(workspace: Workspace, name: str, at: float | str | None) -> float | str:
    with workspace.lock():
        assets = {one.asset: one for one in read_assets(workspace, "fleet")}
        settings = workspace.settings
        if name not in assets:
            raise unknown_name("asset in service", name, list(assets)[:1000])
        asset = assets[name]
        if at is None:
            if asset.last_time is None:
                raise InputError(f"{quoted(name)} has no readings yet. Give the time with --at.")
            at = asset.file_time(asset.last_time)
            at = at if asset.clock == "age" else date_of(ceil(at - 1e-3), asset, settings.data.timezone)
        with suppress(ValueError):
            at = float(at)
        if isinstance(at, float) and not isfinite(at):
            raise InputError(f"--at takes a time or a date, not {at}.")
        trial = replace(settings.evaluate, watch=replace(settings.evaluate.watch, accepted={name: at}))
        accepted_age(asset, replace(settings, evaluate=trial))

        yaml = editing_yaml()
        path = workspace.root / "params.yaml"
        text = StringIO()
        section = document = yaml.load(path)
        for key in ("evaluate", "watch", "accepted"):
            if section.get(key) is None:
                section[key] = {}
            section = section[key]
        section[name] = at
        yaml.dump(document, text)
        write_text(path, text.getvalue())
    return at
