"""The routes under /api. None waits for a run."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from fastapi import APIRouter, Body, Depends, FastAPI, HTTPException, Query, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from wearcast.flows.serving import api_models as schema
from wearcast.flows.serving.middleware import LARGEST_BODY
from wearcast.models.core.errors import InputError, unknown_name
from wearcast.models.core.forecast import LEVELS
from wearcast.tasks.entries import alarms, history
from wearcast.tasks.entries.checks import LONGEST_TEXT, NotReadyError, RowError
from wearcast.tasks.entries.events import enter_events
from wearcast.tasks.entries.log import Receipt
from wearcast.tasks.entries.readings import enter_readings
from wearcast.tasks.monitoring.announcing import notices
from wearcast.tasks.output.json_records import json_rows
from wearcast.tasks.planning.result import MaintenancePlan
from wearcast.tasks.planning.workspace import current_plan
from wearcast.tasks.store.forecasts import Latest, evaluated_at, latest_path, read_forecasts, read_latest
from wearcast.tasks.store.units import units_of
from wearcast.tasks.store.workspace import Workspace
from wearcast.tasks.track_record.record import track_record
from wearcast.tasks.track_record.result import TrackRecord

MOST_EVENTS = 500  # in one request
MOST_READINGS = 20_000
DESCRIPTION = (
    "The forecasts and the plan of one workspace, and its log of entries. Where WEARCAST_PASSWORD is set, "
    "log in as the user wearcast with HTTP Basic. A write is JSON of at most "
    f"{LARGEST_BODY >> 20} MB. It is stored whole or not at all, is on the disk before it is confirmed, and "
    "counts once if it is repeated."
)
REFUSALS: dict[int | str, dict[str, Any]] = {
    422: {"model": schema.Refusal, "description": "The request is at fault, and nothing was stored."},
    503: {"model": schema.Refusal, "description": "The workspace is not ready. Try again later."},
}

router = APIRouter(prefix="/api", responses=REFUSALS)


def add_api(app: FastAPI, root: Path) -> None:
    app.state.root = root
    app.include_router(router)
    for kind in (InputError, OSError, RequestValidationError):
        app.add_exception_handler(kind, _refusal)


def _workspace(request: Request) -> Workspace:
    try:
        return Workspace.open(request.app.state.root)
    except InputError as cause:
        raise NotReadyError(str(cause)) from None


Opened = Annotated[Workspace, Depends(_workspace)]
By = Annotated[str, Query(max_length=LONGEST_TEXT, description="Who enters it. Nothing checks the name.")]


def _latest(workspace: Opened) -> Latest:
    if not latest_path(workspace).exists():
        raise NotReadyError("There is no forecast yet.")
    return read_latest(workspace)


Forecasts = Annotated[Latest, Depends(_latest)]


@router.get("/fleet", response_model=schema.Fleet, summary="The fleet")
def fleet(
    workspace: Opened,
    latest: Forecasts,
    status: Annotated[list[str] | None, Query(description="Only these statuses.")] = None,
    offset: Annotated[int, Query(ge=0)] = 0,
    limit: Annotated[int | None, Query(ge=0, description="By default, all.")] = None,
) -> JSONResponse:
    """Every asset, most urgent first, and when and from what the forecasts were made."""
    table = latest.table
    chosen = table[table["status"].isin(status)] if status else table
    kinds = table["kind"].fillna("") if "kind" in table else [""] * len(table)
    return JSONResponse(
        {
            "assets": _rows(workspace, chosen.iloc[offset:].iloc[:limit]),
            "total": len(chosen),
            **_when_and_units(workspace),
            "as_of": latest.header["as_of"],
            "model_versions": dict(zip(kinds, table["model_version"].astype(str), strict=True)),
            "model_fingerprint": latest.header["model"],
            "data_fingerprint": latest.header["data"],
            "wear_unit": units_of(workspace).wear,
            "simulated": workspace.simulated,
            "notices": notices(workspace.root),
        }
    )


@router.get("/assets/{name:path}", response_model=schema.AssetDetail, summary="One asset")
def asset(workspace: Opened, latest: Forecasts, name: str) -> JSONResponse:
    """Its row of the fleet, and all quantiles of its remaining life. An unknown name gets 404."""
    table = latest.table
    rows = _rows(workspace, table[table["asset"] == name])
    forecasts = [forecast for batch in read_forecasts(workspace, [name]) for forecast in batch]
    if not (rows and forecasts):
        raise HTTPException(404, str(unknown_name("asset", name, table["asset"].head(1000))))
    quantiles = [row["rul"] for row in json_rows(pd.DataFrame({"rul": forecasts[0].rul}))]
    whole = {"levels": LEVELS.tolist(), "rul_quantiles": quantiles}
    return JSONResponse(rows[0] | _when_and_units(workspace) | whole)


@router.get("/plan", summary="The plan")
def plan(workspace: Opened) -> MaintenancePlan:
    """The jobs of each maintenance window. They are also at /plan.csv and /plan.ics."""
    found = current_plan(workspace)
    if found is None:
        raise HTTPException(404, "There is no plan, as plan.windows is not set in params.yaml.")
    return found


@router.get("/track-record", summary="The track record")
def record(workspace: Opened) -> TrackRecord:
    """What really happened since the first run."""
    found = track_record(workspace)
    if found is None:
        raise NotReadyError("There is no forecast yet.")
    return found


@router.post("/events", summary="Record events")
def post_events(
    workspace: Opened,
    rows: Annotated[
        schema.Rows,
        Body(
            min_length=1,
            max_length=MOST_EVENTS,
            examples=[[{"asset": "P-101", "event": "failed", "time": "2025-05-02 14:00"}]],
        ),
    ],
    by: By = "",
) -> schema.Confirmation:
    """A list of rows with the columns of the work orders, or with `asset`, `event` and `time`.

    Under `wearcast serve` an evaluation follows at once.
    """
    return _confirmed(enter_events(workspace, rows, by))


@router.post("/readings", summary="Add readings")
def post_readings(
    workspace: Opened,
    rows: Annotated[
        schema.Rows,
        Body(
            min_length=1,
            max_length=MOST_READINGS,
            examples=[
                [{"timestamp": "2025-05-02 10:00", "asset": "P-101", "sensor": "vibration", "value": 2.4}]
            ],
        ),
    ],
    by: By = "",
) -> schema.Confirmation:
    """A list of rows with the columns that the files of readings have. The next evaluation takes them in."""
    return _confirmed(enter_readings(workspace, rows, by))


@router.post("/acknowledge", summary="Acknowledge an alarm")
def acknowledge(workspace: Opened, body: schema.Acknowledgement) -> schema.Confirmation:
    """Shows others that it has been seen. It lapses if the asset gets worse."""
    return _confirmed(alarms.acknowledge(workspace, body.asset, body.by))


@router.post("/shelve", summary="Shelve an asset")
def shelve(workspace: Opened, body: schema.Shelving) -> schema.Confirmation:
    """Quiets its alerts until a date, or until it gets worse."""
    return _confirmed(alarms.shelve(workspace, body.asset, body.until, body.reason, body.by))


@router.post("/undo", summary="Undo an entry")
def undo(workspace: Opened, body: schema.Undoing) -> schema.Confirmation:
    """The entry stays in the log, and no longer counts."""
    return _confirmed(history.undo(workspace, body.entry, body.by))


@router.get("/entries", summary="The log of entries")
def entries(
    workspace: Opened,
    limit: Annotated[int, Query(ge=0, le=10_000)] = 100,
    readings: Annotated[bool, Query(description="Also list the requests that brought readings.")] = False,
) -> schema.Entries:
    """What was entered on the page, through this API or with `wearcast shelve`."""
    return schema.Entries(entries=history.list_entries(workspace, limit, with_readings=readings))


def _rows(workspace: Workspace, table: pd.DataFrame) -> list[dict[str, Any]]:
    shelved, seen = (alarms.handlings(workspace.root, kind, table) for kind in ("shelve", "acknowledge"))
    until = {name: shelving.until for name, shelving in shelved.items() if shelving.holds}
    seen_at = {name: handling.entry.at for name, handling in seen.items() if handling.holds}
    return [
        row | {"shelved_until": until.get(row["asset"]), "acknowledged_at": seen_at.get(row["asset"])}
        for row in json_rows(table)
    ]


def _when_and_units(workspace: Workspace) -> dict[str, Any]:
    units = units_of(workspace)
    made = evaluated_at(workspace)
    return {"made_at": made and made.isoformat(), "time_unit": units.time, "time_basis": units.basis}


def _confirmed(receipt: Receipt) -> schema.Confirmation:
    return schema.Confirmation(
        entry=receipt.entry.id,
        rows=0 if receipt.is_repeat else len(receipt.entry.rows),
        repeat=receipt.is_repeat,
        warnings=list(receipt.warnings),
    )


def _refusal(request: Request, cause: Exception) -> JSONResponse:
    if isinstance(cause, RequestValidationError):
        cause = _first_of(cause.errors())
    elif request.method == "GET" or isinstance(cause, NotReadyError | OSError):
        return JSONResponse({"detail": str(cause), "row": None}, 503)
    detail = str(cause).encode(errors="replace").decode()
    return JSONResponse({"detail": detail, "row": cause.row if isinstance(cause, RowError) else None}, 422)


def _first_of(errors: Sequence[dict[str, Any]]) -> InputError:
    """FastAPI's own answer would repeat the input, which may be large, or no valid JSON."""
    error = errors[0]
    part, *place = error["loc"]
    if error["type"] == "json_invalid":
        return InputError(f"The body is no valid JSON, from character {place[0]} on.")
    if isinstance(error.get("input"), bytes):
        return InputError("Send JSON, with the header `Content-Type: application/json`.")
    if place and isinstance(place[0], int):
        return RowError(place[0] + 1, 'it must be an object, such as {"asset": "A", ...}')
    return InputError(f"{place[0] if place else part}: {error['msg']}.")
