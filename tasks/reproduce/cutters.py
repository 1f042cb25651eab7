"""The three PHM 2010 cutters whose wear was measured."""

from dataclasses import replace
from pathlib import Path

from wearcast.models.core.errors import InputError
from wearcast.models.core.lives import Life
from wearcast.models.preparation import Preparation
from wearcast.models.preparation.endings import endings
from wearcast.tasks.dataset.lives import lives_of
from wearcast.tasks.dataset.load import load
from wearcast.tasks.reproduce.sources import find_data
from wearcast.tasks.settings.reading import ReadOptions

CUTTERS = ("c1", "c4", "c6")
THRESHOLD = 150.0  # µm


def read_cutters(data: Path | None) -> list[Life]:
    """Time in cuts, and wear in µm on the worst flute."""
    folder = find_data(data, "phm2010", "c1_wear.csv") or find_data(data, "phm2010", "c1/c1_wear.csv")
    lives = lives_of(load(folder, ReadOptions(format="phm2010", assets=CUTTERS)).table) if folder else []
    if len(lives) < len(CUTTERS):
        raise InputError(
            "This experiment needs cutters c1, c4 and c6 of the PHM Society's 2010 data challenge. Give "
            "--data the folder that holds c1_wear.csv, c4_wear.csv and c6_wear.csv."
        )
    return lives


def failure_cut(life: Life) -> float:
    return float(endings([life], THRESHOLD)[0][0])


def as_in_papers(preparation: Preparation) -> Preparation:
    """No paper re-bases a sensor that steps."""
    return replace(preparation, steps=None)
