"""The manual's examples run, and its links lead somewhere."""

import os
import re
import runpy
import shlex
import sys
from pathlib import Path

import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from wearcast.cli import build_app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
GENERATOR = runpy.run_path(str(ROOT / "docs/generate.py"))
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(ROOT / "docs/python.md", "python") + blocks(ROOT / "docs/own-models.md", "python"):
        exec(block, names)
    assert list(names["table"]["asset"]) == list(names["own"]["asset"]) == ["right", "left"]
    assert list(names["own"]["rul_p50"]) == pytest.approx(list(names["table"]["rul_p50"]), rel=0.2)


def test_the_readme_forecasts_the_examples(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    lines = "".join(blocks(ROOT / "README.md", "sh")).replace("\\\n", " ").splitlines()
    calls = [shlex.split(line)[1:] for line in lines if line.startswith(".venv/bin/wearcast ")]
    checked, plant, table = (CliRunner().invoke(build_app(), call, catch_exceptions=False) for call in calls)
    assert "8 in service" in checked.stdout and "Enough to forecast from" in checked.stdout
    assert "P-101" in plant.stdout and (tmp_path / "fleet.html").exists()
    assert "urgent" in table.stdout


@each_page
def test_the_generated_lists_are_up_to_date(page):
    text = page.read_text(encoding="utf-8")
    assert GENERATOR["with_lists"](text) == text, "Run `python docs/generate.py lists`."


def test_the_manual_lists_every_command():
    listed = set(re.findall(r"^\| `(\w+)", GENERATOR["commands"](), re.MULTILINE))
    assert listed == set(typer.main.get_command(build_app()).commands)


def test_the_guide_runs_from_an_empty_folder(tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    guide = (ROOT / "docs/guide.md").read_text(encoding="utf-8")
    printed = GENERATOR["with_outputs"](guide, tmp_path, os.environ | {"PATH": path})
    assert "Enough to forecast from" in printed and re.search(r"^P-104 +failed", printed, re.MULTILINE)
    assert re.search(r"^P-104 +urgent", printed, re.MULTILINE) and "did not fit" in printed
    fleet = pd.read_csv(tmp_path / "pumps/reports/fleet.csv", index_col="asset")
    assert set(fleet["model_version"]) == {2} and fleet.loc["P-104", "time"] == 0


@each_page
def test_every_command_and_flag_shown_exists(page):
    root = typer.main.get_command(build_app())
    for line in "".join(blocks(page, r"\w*")).replace("\\\n", " ").splitlines():
        for call in re.findall(r"(?:^|&& |/)wearcast ((?:[^&|#\"]|\"[^\"]*\")*)", line):
            words = shlex.split(call)
            name, *rest = words[2:] if words[0] == "-C" else words
            known = {
                flag for option in root.commands[name].params for flag in option.opts + option.secondary_opts
            }
            assert {word for word in rest if word.startswith("--")} <= known, line


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", h.lower()).replace(" ", "-") for h in headings], anchor
