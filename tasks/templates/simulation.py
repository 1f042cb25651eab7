"""Writes a simulated fleet in the `snapshots` format. The same seed gives the same bytes."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError
from wearcast.models.simulators import simulate_fleet
from wearcast.models.simulators.life import SimulatedLife
from wearcast.tasks.core.files import write_text
from wearcast.tasks.templates.plant import write_plant
from wearcast.tasks.templates.shop import write_shop

RECORDS = {"plant": write_plant, "shop": write_shop}


def write_simulation(kind: str, folder: Path, seed: int = 0) -> None:
    """Make `history/`, `fleet/` and `truth.csv`, the true state of the fleet, in `folder`.

    Recordings are not written atomically one by one, which would take longer than simulating them: give a
    temporary folder and rename it.
    """
    if kind in RECORDS:
        RECORDS[kind](folder, seed)
        return
    fleet = simulate_fleet(kind, seed)
    parts = {folder / "history": fleet.history, folder / "fleet": fleet.in_service}
    for part in parts:
        if part.exists() and any(part.iterdir()):
            raise InputError(f"{part} already holds files. Move them, or simulate into another folder.")
    for part, lives in parts.items():
        for life in lives:
            _write_recordings(life, part / life.name)
        _write_table(part / "wear.csv", ((life, life.inspections) for life in lives))
        _write_table(part / "conditions.csv", ((life, life.conditions) for life in lives))
    truth = [(life.name, life.time[-1], life.true_wear[-1], life.true_rul[-1]) for life in fleet.in_service]
    _write_csv(folder / "truth.csv", pd.DataFrame(truth, columns=["asset", "time", "wear", "rul"]).round(4))


def _write_recordings(life: SimulatedLife, folder: Path) -> None:
    """Each file is named after its time."""
    folder.mkdir(parents=True)
    decimals = 4 if np.any(life.time % 1) else 0
    for index, time in enumerate(life.time):
        arrays = {name: signal.astype(np.float32) for name, signal in life.recording(index).items()}
        np.savez(folder / f"{time:04.{decimals}f}.npz", allow_pickle=False, rate=life.rate, **arrays)


def _write_table(path: Path, lives: Iterable[tuple[SimulatedLife, Mapping[str, Floats]]]) -> None:
    frames = [
        pd.DataFrame({"asset": life.name, "time": life.time, **columns}).dropna()
        for life, columns in lives
        if columns
    ]
    if frames:
        _write_csv(path, pd.concat(frames))


def _write_csv(path: Path, frame: pd.DataFrame) -> None:
    write_text(path, frame.to_csv(index=False, lineterminator="\n"))
