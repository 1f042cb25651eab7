"""init, the step commands, status and sql."""

import subprocess
import sys

import pytest
from typer.testing import CliRunner

from support.workspaces import changed, contents, in_service, save, table_workspace
from wearcast import InputError
from wearcast.cli import build_app
from wearcast.tasks.store.workspace import Workspace
from wearcast.tasks.templates.plant import write_plant


def wearcast(*arguments):
    return CliRunner().invoke(build_app(), [str(argument) for argument in arguments], catch_exceptions=False)


def test_init_makes_a_committed_workspace_that_calls_nobody(tmp_path):
    assert "simulated ballscrew" in wearcast("init", tmp_path / "w").stdout
    assert Workspace.open(tmp_path / "w").simulated

    def git(*arguments):
        return subprocess.check_output(["git", *arguments], cwd=tmp_path / "w", text=True)

    assert git("status", "--porcelain") == ""
    assert {"params.yaml", "dvc.yaml", ".dvc/config"} <= set(git("ls-files").split())
    assert "analytics = false" in (tmp_path / "w/.dvc/config").read_text().lower()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--template", "femtto"], "Did you mean 'femto'"),
        (["--template", "table"], "needs --data"),
        (["--data", "nowhere.csv"], "does not exist"),
        (["--template", "milling", "--data", "."], "simulates its data"),
        (["--data", "."], "inside its own data"),
        (["--data", __file__, "--events", "nowhere.csv"], "Check --events"),
        (["--data", __file__, "--age", "hourly"], "Unknown data.age"),
        (["--data", "postgresql://me:secret@127.0.0.1/plant"], "^A source is a file"),
    ],
)
def test_init_refuses_before_it_writes(tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        wearcast("-C", tmp_path, "init", "w", *arguments)
    assert not (tmp_path / "w").exists()


def test_init_takes_the_flags_of_predict_and_first_shows_what_it_found(tmp_path):
    write_plant(tmp_path)
    orders = (tmp_path / "work_orders.csv").read_text().replace("replaced", "PM").replace("event", "what")
    (tmp_path / "work_orders.csv").write_text(orders)
    flags = [
        "--events",
        tmp_path / "work_orders.csv",
        "--words",
        "PM=replaced",
        "--event-columns",
        "event=what",
    ]
    flags += ["--running", "running", "--limit", "columns=50"]
    checked = wearcast("check", tmp_path / "export.csv", *flags).stdout
    assert "17 failed, 26 suspended, 8 in service" in checked
    assert wearcast("-C", tmp_path, "init", "w", "--data", "export.csv", *flags).stdout.startswith(checked)
    assert Workspace.open(tmp_path / "w").settings.limits.columns == 50

    unclear = wearcast("-C", tmp_path, "init", "w2", "--data", "export.csv", "--events", "work_orders.csv")
    assert "is the event?" in unclear.stderr and (tmp_path / "w2/params.yaml").exists()


def test_init_never_overwrites_a_workspace(plant):
    with pytest.raises(InputError, match=r"already has a params.yaml"):
        wearcast("init", plant.root)


@pytest.mark.parametrize("step", ["extract", "select", "train", "register", "evaluate", "report"])
def test_a_step_out_of_turn_says_what_to_run(tmp_path, step):
    table_workspace(tmp_path)
    with pytest.raises(InputError, match="Run `wearcast"):
        wearcast("-C", tmp_path, step)


def test_training_refuses_a_threshold_that_wear_leaves_behind(plant):
    changed(plant, {"model.threshold": 0.01})
    with pytest.raises(InputError, match="away from the threshold"):
        wearcast("-C", plant.root, "train")


def test_sql_writes_no_csv_under_another_formats_name(plant):
    with pytest.raises(InputError, match=r"writes no \.xlsx"):
        wearcast("-C", plant.root, "sql", "SELECT 1", "--out", plant.root / "answer.xlsx")


def test_evaluate_takes_in_new_readings_and_loads_no_server(plant):
    save(in_service("B", 22), plant.root / "readings/fleet/B.csv")
    script = "import atexit, sys; atexit.register(lambda: print({'prefect', 'mlflow'} & set(sys.modules))); "
    command = [
        sys.executable,
        "-c",
        f"{script}import wearcast.__main__",
        "-C",
        plant.root,
        "evaluate",
        "--as-of",
        "21",
    ]
    done = subprocess.run(command, cwd=plant.root, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert [line.split()[2] for line in done.stdout.splitlines() if line.startswith("B  ")] == ["21"]
    assert "Read 1 file; 3 unchanged" in done.stderr
    assert done.stdout.endswith("set()\n")


def test_status_shows_the_fleet_the_models_and_the_runs(plant, tmp_path):
    shown = wearcast("-C", plant.root, "status").stdout
    assert all(part in shown for part in ("life left", "champion", "Last evaluations", "Spares"))
    table_workspace(tmp_path / "new")
    assert "No forecast of this fleet yet" in wearcast("-C", tmp_path / "new", "status").stdout


def test_sql_answers_as_a_table_or_as_csv(plant, tmp_path):
    count = "SELECT role, count(*) AS lives FROM assets GROUP BY role ORDER BY role"
    assert wearcast("-C", plant.root, "sql", count, "--out", "-").stdout == "role,lives\nfleet,3\nhistory,6\n"
    assert wearcast("-C", plant.root, "sql", count).stdout.split()[-2:] == ["history", "6"]
    table_workspace(tmp_path / "new")
    tables = set(wearcast("-C", tmp_path / "new", "sql", "SHOW TABLES").stdout.split())
    assert {"assets", "signals", "features", "wear", "feature_scores", "forecasts"} <= tables
    for wrong in ("SELECT * FROM asets", "DROP VIEW assets"):
        with pytest.raises(InputError, match=r"Did you mean|for reading"):
            wearcast("-C", plant.root, "sql", wrong)


@pytest.mark.parametrize("exists", [False, True])
def test_an_init_that_cannot_sign_its_commit_leaves_nothing(tmp_path, monkeypatch, exists):
    (tmp_path / "config").write_text(
        "[commit]\ngpgsign = true\n[gpg]\nprogram = false\n[user]\nname = a\nemail = a@b\n"
    )
    root = tmp_path / "new" / "w"
    if exists:
        root.mkdir(parents=True)
        (root / ".gitignore").write_text("mine")
    before = contents(tmp_path), set(tmp_path.rglob("*"))
    with monkeypatch.context() as signing, pytest.raises(InputError, match="first commit"):
        signing.setenv("GIT_CONFIG_GLOBAL", str(tmp_path / "config"))
        wearcast("init", root)
    assert (contents(tmp_path), set(tmp_path.rglob("*"))) == before
    assert wearcast("init", root).exit_code == 0


def test_recompute_writes_a_past_table(plant):
    before = (plant.reports / "fleet.csv").read_text()
    save(in_service("B", 22), plant.root / "readings/fleet/B.csv")
    wearcast("-C", plant.root, "evaluate")
    done = wearcast("-C", plant.root, "recompute", 1, "--out", "-")
    assert done.stdout == before and "all 3 forecasts equal the log's" in done.stderr


def test_init_takes_any_setting(tmp_path):
    changes = [
        "plan.crew=3",
        "schedule.evaluate=*/15 * * * *",
        "backtest.methods=[pf, age]",
        "costs.lead_time=0",
    ]
    wearcast("init", tmp_path / "w", "--template", "plant", *(f"--set={change}" for change in changes))
    settings = Workspace.open(tmp_path / "w").settings
    assert (settings.plan.crew, settings.schedule.evaluate) == (3, "*/15 * * * *")
    assert (settings.backtest.methods, settings.costs.lead_time, settings.costs.planned) == (
        ("pf", "age"),
        0,
        1200,
    )
    for change, message in (
        ("plan.crw=3", "Did you mean 'plan.crew'"),
        ("plans.crew=3", "Unknown setting"),
        ("crew", "such as"),
    ):
        with pytest.raises(InputError, match=message):
            wearcast("init", tmp_path / "other", f"--set={change}")
    assert not (tmp_path / "other").exists()
