import sys

import pandas as pd
import pytest

from wearcast.cli import main


@pytest.fixture
def reproduce(monkeypatch, capsys, tmp_path):
    def run(*words):
        monkeypatch.delenv("WEARCAST_DATA", raising=False)
        monkeypatch.setattr(sys, "argv", ["wearcast", "-C", str(tmp_path), "reproduce", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


def test_findings_are_shown_and_kept_also_from_the_wear_files_alone(reproduce, real_data, tmp_path):
    for file in (real_data / "phm2010").glob("*_wear.csv"):
        (tmp_path / file.name).write_bytes(file.read_bytes())
    code, shown, _ = reproduce("hu", "--quick", "--data", tmp_path)
    out = tmp_path / "reports/reproduce/hu"
    assert code == 0
    assert shown.strip() == (out / "results.md").read_text(encoding="utf-8").strip()
    assert list(pd.read_csv(out / "summary.csv")["protocol"]) == ["paper", "fleet prior"]
    assert (out / "forecasts_paper_c1.png").read_bytes().startswith(b"\x89PNG")

    code, _, said = reproduce("hu", "--quick", "--data", tmp_path, "--out", out / "results.md")
    assert code == 2
    assert "--out" in said


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        (["wnag"], "Did you mean 'wang'"),
        (["wang"], "c1_wear.csv"),
        (["hu", "--data", "nowhere"], "not a folder"),
    ],
)
def test_a_mistake_names_its_remedy_and_writes_nothing(reproduce, tmp_path, words, remedy):
    code, shown, said = reproduce(*words)
    assert (code, shown) == (2, "")
    assert remedy in said
    assert not list(tmp_path.iterdir())
