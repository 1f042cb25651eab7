"""Whether the last evaluation still stands, which spares a run with no news the work on every asset's row."""

from contextlib import suppress
from pathlib import Path

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.release import release
from wearcast.tasks.intake.arrivals import stamp_of
from wearcast.tasks.store.assets import assets_path
from wearcast.tasks.store.forecast_log import forecast_log
from wearcast.tasks.store.forecasts import Latest, latest_path, read_latest
from wearcast.tasks.store.lives import readings_path
from wearcast.tasks.store.parquet import digest
from wearcast.tasks.store.workspace import Workspace, read_json, write_json


def still_standing(workspace: Workspace, asked: object) -> Latest | None:
    """The latest forecasts, if the same was `asked` and no file that it read or wrote has been touched."""
    if workspace.settings.evaluate.silent_after_hours is not None:  # the clock may have silenced an asset
        return None
    with suppress(InputError, FileNotFoundError):
        if read_json(_path(workspace)).get("basis") == _basis(workspace, asked):
            return read_latest(workspace)
    return None


def note_standing(workspace: Workspace, asked: object) -> None:
    write_json(_path(workspace), {"basis": _basis(workspace, asked)})


def _basis(workspace: Workspace, asked: object) -> str:
    read = assets_path(workspace), readings_path(workspace, "fleet")
    written = latest_path(workspace), workspace.reports / "fleet.csv", *forecast_log(workspace).files()
    return digest(release(), asked, list(map(stamp_of, (*read, *written))))


def _path(workspace: Workspace) -> Path:
    return workspace.state / "results" / "standing.json"
