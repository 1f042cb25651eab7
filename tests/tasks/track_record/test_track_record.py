"""The track record of logs whose story is known."""

from dataclasses import replace
from datetime import datetime

import pyarrow as pa
import pytest
from typer.testing import CliRunner

import wearcast
from support.workspaces import changed, forecast, in_service, save
from wearcast.cli import build_app
from wearcast.tasks.dataset.assets import Asset
from wearcast.tasks.settings.loading import settings_of
from wearcast.tasks.store.assets import SCHEMA, assets_path
from wearcast.tasks.store.forecast_log import LOG_SCHEMA, forecast_log
from wearcast.tasks.store.parquet import write_records, write_table
from wearcast.tasks.store.workspace import Workspace
from wearcast.tasks.track_record import record as module
from wearcast.tasks.track_record.record import track_record
from wearcast.tasks.track_record.result import TrackRecord

DAY = 86_400
RISK = {"ok": 0.01, "plan": 0.2, "urgent": 0.6, "failed": 1.0, "unknown": float("nan")}


def life(name, outcome=None, end=None, number=1, born=0):
    """Its ages are hours since day `born`."""
    return Asset(
        asset=f"{name} {number}" if outcome else name,
        role="history" if outcome else "fleet",
        origin="fleet",
        name_in_files=name,
        life=number,
        last_time=end,
        outcome=outcome,
        end_time=end if outcome else None,
        clock="local",
        zero=float(born * DAY),
        tick=3600.0,
    )


def workspace_with(root, lives, statuses, extra=None, has_births=True):
    """A run at the ages 100, 200, ... with each asset's `statuses`: 100 hours left, give or take 60."""
    settings = settings_of({"data": {"history": "-"}, "costs": {"planned": 100, "failure": 1100}})
    workspace = Workspace(root, settings)
    write_records(
        assets_path(workspace), lives, SCHEMA, {"time": "hours", "wear": None, "counts_dates": True}
    )
    for run in range(1, 6):
        rows = [
            {
                "asset": name,
                "life": 1,
                "born": 0.0,
                "time": 100.0 * run,
                "status": status,
                "p_fail": RISK[status],
            }
            | {"rul_p05": 40.0, "rul_p50": 100.0, "rul_p95": 160.0, "horizon": 100.0}
            | {"run": run, "made_at": datetime(2025, 3, run)}
            | (extra or {})
            for name, words in statuses.items()
            for status in words.split()[run - 1 : run]
        ]
        table = pa.Table.from_pylist(rows, LOG_SCHEMA)
        write_table(
            forecast_log(workspace).path_for(run), table if has_births else table.drop_columns("born")
        )
    return workspace


@pytest.mark.parametrize("has_births", [True, False])
def test_failures_calls_coverage_and_saving_are_as_counted_by_hand(tmp_path, has_births):
    story = {
        "warned": ("plan ok plan urgent failed", life("warned", "failed", 444)),
        "missed": ("ok ok", life("missed", "failed", 210)),
        "blind": ("unknown", life("blind", "failed", 150)),
        "worn": ("ok urgent failed failed", life("worn", end=400)),
        "saved": ("ok urgent", life("saved", "suspended", 240)),
        "routine": ("ok", life("routine", "suspended", 150)),
        "runs on": ("urgent urgent urgent urgent", life("runs on", end=400)),
        "recovered": ("urgent ok", life("recovered", end=200)),
        "waiting": ("ok urgent", life("waiting", end=200)),
    }
    lives = [asset for _, asset in story.values()]
    lives += [life("missed", "failed", 5, number=2, born=9), life("before", "failed", 50)]
    statuses = {name: words for name, (words, _) in story.items()}
    record = track_record(workspace_with(tmp_path, lives, statuses, has_births=has_births))

    assert [(one.asset, one.verdict, one.warning, one.was_urgent) for one in record.failures] == [
        ("blind", "not forecast", None, False),
        ("missed", "missed", None, False),
        ("missed", "not forecast", None, False),
        ("warned", "warned", 144, True),
        ("worn", "warned", None, True),
    ]
    assert {call.asset: call.outcome for call in record.calls} == {
        "warned": "failed",
        "worn": "failed",
        "saved": "replaced",
        "runs on": "came to nothing",
        "recovered": "came to nothing",
        "waiting": "open",
    }
    assert (record.coverage, record.coverage_lives) == ((2 / 4 + 1 / 2) / 2, 2)
    assert record.outlived == 1
    assert record.saving == pytest.approx(0.6 * 1000 - 100 * 60 / 300)
    assert record.sentences()[:2] == [
        "5 failures since the first run, on 2025-03-01: 2 warned of, 1 missed, 2 with no forecast.",
        "The warning came 6 days ahead, and had become urgent for 2 of 2.",
    ]
    assert record.sentences()[-1] == "1 part replaced on a warning, for an estimated saving of 580."
    assert "not a measurement" in record.assumptions()[0]


@pytest.mark.parametrize(
    ("coverage", "lives", "warns"), [(0.0, 4, False), (0.6, 10, False), (0.5, 10, True), (0.8, 100, True)]
)
def test_coverage_is_called_short_only_beyond_chance(coverage, lives, warns):
    """Of ten lives, six or fewer are covered by chance 1.3% of the time, and five or fewer 0.2%."""
    record = TrackRecord("2025-03-01", (), (), coverage, lives, 0, None, 0, "days")
    assert (record.shortfall() in record.sentences()) == warns


def test_a_corrected_work_order_does_not_pin_forecasts_on_another_life(tmp_path):
    """An earlier failure is entered late, so the life that was forecast is now the second."""
    lives = [life("pump", "failed", 900, born=-50), life("pump", end=200, number=2)]
    record = track_record(workspace_with(tmp_path, lives, {"pump": "ok urgent"}))
    assert record.failures == () and [(call.life, call.outcome) for call in record.calls] == [(2, "open")]


def test_a_namesake_in_history_and_a_look_at_the_past_do_not_count(tmp_path):
    lives = [replace(life("1", "failed", 300), origin="history"), life("1", end=200)]
    assert track_record(workspace_with(tmp_path, lives, {"1": "ok ok"})).failures == ()
    assert track_record(workspace_with(tmp_path, lives, {"1": "ok ok"}, {"as_of": "200"})) is None


def test_runs_in_another_unit_are_converted_and_those_of_another_basis_left_out(tmp_path, monkeypatch):
    workspace = workspace_with(tmp_path, [life("pump", "failed", 2500)], {"pump": "urgent ok"})
    monkeypatch.setattr(module, "asset_headers", lambda _: {1: {"time": "days"}, 2: {"time": "cycles"}})
    [failure] = track_record(workspace).failures
    assert (failure.verdict, failure.warning) == ("warned", 100)


def test_status_and_the_api_tell_what_happened_in_a_workspace(plant):
    plant = changed(plant, {"planning.horizon": 18, "costs.planned": 100, "costs.failure": 900})
    save(in_service("B", 36), plant.root / "readings/fleet/B.csv")
    table = forecast(plant).table.set_index("asset")
    assert list(table.loc[["A", "B", "C"], "status"].isin(["plan", "urgent"])) == [False, True, True]
    (plant.root / "events.csv").write_text("asset,event,time\nA,failed,11\nB,suspended,37\nC,failed,38\n")
    forecast(plant)
    record = wearcast.track_record(plant.root)
    assert [(one.asset, one.verdict, one.warning) for one in record.failures] == [
        ("A", "missed", None),
        ("C", "warned", 8),
    ]
    assert record.replaced_on_warning == 1 and 0 < record.saving < 800
    shown = CliRunner().invoke(build_app(), ["-C", str(plant.root), "status"], catch_exceptions=False).stdout
    assert all(line in shown for line in (*record.sentences(), *record.assumptions()))
