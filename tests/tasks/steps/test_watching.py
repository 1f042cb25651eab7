"""A plant with sensors but no failure, from the command and in a workspace."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import wearcast
from support.loopback import webhook
from support.workspaces import QUICK, changed, fleet_csv, forecast, run, save, table_workspace
from wearcast.cli import build_app
from wearcast.models.watch.result import Condition
from wearcast.tasks.alerts.sending import send_alerts
from wearcast.tasks.dataset.assets import Asset
from wearcast.tasks.evaluation.recomputing import recompute
from wearcast.tasks.one_shot.arguments import settings_and_records
from wearcast.tasks.output.conditions import condition_of
from wearcast.tasks.output.terminal import print_forecasts
from wearcast.tasks.store.workspace import Workspace
from wearcast.tasks.templates.creation import create_workspace

EXAMPLE = Path(__file__).parents[3] / "examples/plant"
START = pd.Timestamp("2024-01-01")
COLUMNS = ["asset", "time", "condition", "since", "signs", "since_date", "departure", "peers", "peer_signs"]


def pump(name, days, rises_from=np.inf):
    day = np.arange(days)
    noise = np.random.default_rng(ord(name[0])).normal(1, 0.02, (200, 2))[:days]
    dates = START + pd.to_timedelta(day, "D")
    level = noise[:, 0] * np.where(day >= rises_from, 3, 1)
    return pd.DataFrame({"asset": name, "date": dates, "vibration": level, "heat": 60 * noise[:, 1]})


def readings(days=80):
    return pd.concat([pump("calm", days), pump("new", 5), pump("rough", days, rises_from=60)])


def test_the_command_tells_which_asset_changed_since_when_and_where(tmp_path):
    save(readings(), path := tmp_path / "pumps.csv")
    CliRunner().invoke(build_app(), ["watch", str(path), "--out", str(tmp_path / "out.csv")])
    table = pd.read_csv(tmp_path / "out.csv")
    assert list(table["condition"]) == ["alarm", "learning", "normal"] and not any("rul" in c for c in table)
    assert list(table.loc[0, COLUMNS[:6]]) == [
        "rough",
        79,
        "alarm",
        60,
        "vibration ×3.0",
        "2024-03-01 00:00:00",
    ]
    more = ["--accept", "rough=2024-03-10", "--velocity", "Vibration", "--zones", "0.5,4,5"]
    assert "2 learning, 1 normal" in CliRunner().invoke(build_app(), ["watch", str(path), *more]).stdout


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"accepted": {"ruogh": 3}}, "Did you mean 'rough'"),
        ({"accepted": {"rough": "soon"}}, "accepted for 'rough'"),
        ({"zones": (1, 2, 3)}, "no velocity to judge"),
        ({"zones": (3, 2, 1)}, "rising"),
        ({"false_alarm_rate": 0.5}, "false_alarm_rate"),
        ({"conditions": ["load"]}, "operating condition"),
    ],
)
def test_a_mistake_is_named(mistake, message):
    with pytest.raises(wearcast.InputError, match=message):
        wearcast.watch(readings(), **mistake)


def test_the_example_plant_without_its_work_orders_gets_no_all_clear():
    table = wearcast.watch(EXAMPLE / "export.csv").set_index("asset")
    assert list(table.index[:3]) == ["P-104", "P-106", "P-102"]
    assert table.loc["P-104", "condition"] == "alarm" and "normal" not in set(table["condition"])
    orders = pd.read_csv(EXAMPLE / "work_orders.csv", parse_dates=["date"])
    renewed = orders[orders["event"] != "failed"]
    told = pd.to_datetime(table["signs"].str.extract(r"likely repair on (\S+)")[0])
    for asset, date in told.items():  # it shows at the first reading of the running pump
        days = (date - renewed.loc[renewed["asset"] == asset, "date"]).dt.days
        assert days.between(-1, 12).any(), asset


def test_an_asset_that_is_down_or_unusable_is_neither_learning_nor_normal():
    settings, _ = settings_and_records(None, {})
    down = Asset("P", "fleet", "fleet", "P", is_down=True)
    unusable = Asset("Q", "fleet", "fleet", "Q", problem="its hour counter falls")
    assert condition_of(down, None, settings).condition == ""
    assert condition_of(unusable, None, settings) == Condition("unknown", signs="its hour counter falls")


def test_peers_speak_for_a_new_asset_in_a_workspace_as_from_the_command(tmp_path, capsys):
    new = pump("new", 80).tail(6).assign(vibration=lambda rows: 3 * rows["vibration"])
    silent = pump("silent", 30).assign(vibration=lambda rows: 3 * rows["vibration"])
    others = [pump(name, 80) for name in "abcd"]
    worse = pump("worse", 80, rises_from=60).assign(
        heat=lambda rows: rows["heat"] * (1 + 4 * (rows.index >= 70))
    )
    save(
        pd.concat([*others, new, silent, pump("rough", 80, rises_from=60), worse]), path := tmp_path / "p.csv"
    )
    assert list(wearcast.watch(path)["asset"][:3]) == ["worse", "rough", "new"]

    save(pd.concat([*others, new, silent]), path)
    settings = QUICK | {"data.history": None, "data.fleet": str(path), "model.method": "age"}
    workspace = create_workspace(tmp_path / "w", "table", path, settings)
    run(workspace)
    table = forecast(workspace).table
    pd.testing.assert_frame_equal(table[COLUMNS], wearcast.watch(path)[COLUMNS])
    assert list(table.loc[0, ["asset", "condition", "peers"]]) == ["new", "learning", "apart"]
    assert table.set_index("asset")["peers"].to_dict() == dict.fromkeys("abcd", "alike") | {
        "new": "apart",
        "silent": "",
    }
    print_forecasts(table)
    assert "new: vibration ×3.0 against its peers" in capsys.readouterr().out

    save(
        pd.concat([*(pump(name, 80).assign(vibration=3.0 + k / 50) for k, name in enumerate("abcd")), new]),
        path,
    )
    assert forecast(workspace).table.set_index("asset").loc["new", "peers"] == "alike"  # its own row was kept


def test_recordings_numbered_without_leading_zeros_are_one_life(tmp_path):
    (folder := tmp_path / "fan").mkdir()
    for k in range(1, 13):
        np.savez(folder / f"{k}.npz", x=np.random.default_rng(k).normal(size=256), rate=1000)
    row = wearcast.watch(tmp_path, format="snapshots").iloc[0]
    assert (row["signs"], row["note"]) == ("12 of the 21 readings that it takes", "")


def test_a_workspace_watches_alerts_and_reports_until_a_failure_lets_it_forecast(tmp_path):
    save(readings(), path := tmp_path / "pumps.csv")
    settings = QUICK | {"data.history": None, "data.fleet": str(path), "model.method": "age"}
    workspace = create_workspace(tmp_path / "w", "table", path, settings)
    run(workspace)
    watching = forecast(workspace)
    assert watching.summary == "Watched 3 assets: 1 alarm, 1 learning, 1 normal."
    assert watching.table["rul_p50"].isna().all()
    pd.testing.assert_frame_equal(watching.table[COLUMNS], wearcast.watch(path)[COLUMNS])
    pd.testing.assert_frame_equal(recompute(workspace).table, watching.table)
    page = (workspace.reports / "index.html").read_text()
    assert "1 asset is in alarm." in page and "vibration ×3.0" in page and "Replace first" not in page

    with webhook() as receiver:
        alerts = changed(workspace, {"alerts.webhook": receiver.url}).settings.alerts
        assert [send_alerts(watching.table, workspace.root, alerts).sent for _ in range(2)] == [1, 0]
        assert "rough (alarm)" in receiver.received[0]["text"]

    assert wearcast.accept("rough", workspace.root) == "2024-03-20 00:00:00"
    workspace = Workspace.open(workspace.root)
    assert forecast(workspace).table.set_index("asset").loc["rough", "condition"] == "learning"
    assert forecast(workspace, as_of="2024-03-10").table["condition"][0] == "alarm"
    save(readings(110), path)
    assert forecast(workspace).summary == "Watched 3 assets: 1 learning, 2 normal."

    (workspace.root / "events.csv").write_text("asset,event,time\nrough,failed,2024-04-20\n")
    table = forecast(workspace).table.set_index("asset")
    assert set(table["model_version"]) == {"1"} and table["rul_p50"].notna().all()
    assert table.loc["calm", "condition"] == "normal"
    run(workspace, "report")
    assert "Forecasts have begun, with model version 1." in (workspace.reports / "index.html").read_text()


def test_a_failure_unlike_history_is_noticed_beside_the_forecast(tmp_path, capsys):
    workspace = table_workspace(tmp_path)
    life = pd.read_csv(path := tmp_path / "readings/fleet/C.csv")
    life["wear"] = life["wear"] ** 0.3
    life["heat"] = 22.0
    save(life.assign(stuck=np.where(life["time"] > 25, 9.0, 1)), path)
    run(workspace)
    row = forecast(workspace).table.set_index("asset").loc["C"]
    assert (row["status"], row["condition"], row["since"]) == ("ok", "alarm", 26)
    with webhook() as receiver:  # with few failures to learn from, every status may be `plan`
        alerts = changed(workspace, {"alerts.webhook": receiver.url}).settings.alerts
        send_alerts(row.to_frame().T.reset_index(names="asset").assign(status="plan"), tmp_path, alerts)
        assert "C (alarm)" in receiver.received[0]["text"]
    print_forecasts(forecast(workspace).table.assign(status="plan"))
    assert "C: alarm since age 26" in capsys.readouterr().out
    assert "stuck ×9.0" in row["signs"] and b"stuck" in fleet_csv(workspace)
    assert "1 asset is in alarm." in (workspace.reports / "index.html").read_text()
