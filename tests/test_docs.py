"""The manual's examples run, and its links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from wearcast.cli import build_app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def test_the_python_examples_run():
    names = {}
    for block in blocks(ROOT / "docs/python.md", "python"):
        exec(block, names)
    assert list(names["table"]["asset"]) == list(names["own"]["asset"]) == ["right", "left"]
    assert list(names["own"]["rul_p50"]) == pytest.approx(list(names["table"]["rul_p50"]), rel=0.2)


def test_the_readme_forecasts_the_example_table(tmp_path):
    (command,) = [block for block in blocks(ROOT / "README.md", "sh") if "wearcast predict" in block]
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / ".venv").symlink_to(sys.prefix)
    done = subprocess.run(command, shell=True, cwd=tmp_path, capture_output=True, text=True, env=os.environ)
    assert done.returncode == 0, done.stderr
    assert "urgent" in done.stdout and (tmp_path / "fleet.html").exists()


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
