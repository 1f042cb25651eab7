"""The two data sets, each as lives to forecast and lives to learn from."""

from dataclasses import dataclass, replace
from pathlib import Path

from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.core.options.core import SelectionOptions
from wearcast.models.core.options.deng import DengOptions, NetworkOptions, ScrewGeometry
from wearcast.models.simulators import ballscrew
from wearcast.tasks.reproduce.cutters import THRESHOLD, failure_cut, read_cutters

TABLE_3 = (
    *("rms", "peak_to_peak", "peak", "skewness", "kurtosis"),
    *("spectral_centroid", "spectral_kurtosis", "spectral_power"),
    *(f"packet_energy_{band}" for band in range(1, 9)),
)


@dataclass(frozen=True)
class Case:
    name: str
    title: str
    time_unit: str
    options: Options
    lives: list[Life]
    failures: dict[str, float]  # the true failure time of each life that is forecast

    @property
    def subjects(self) -> list[Life]:
        return [life for life in self.lives if life.name in self.failures]

    def history_for(self, subject: Life) -> list[Life]:
        """The lives that are never forecast, or where there are none, all the others."""
        spare = [life for life in self.lives if life.name not in self.failures]
        return spare or [life for life in self.lives if life is not subject]


def screws(quick: bool) -> Case:
    """Run like the paper's: constant duty, vibration every hour, accuracy measured every 50 hours."""
    subjects, spare, step = (1, 5, 10.0) if quick else (6, 10, 1.0)
    runs = [ballscrew.life(f"screw-{k + 1:02d}", steady=True, step=step) for k in range(subjects + spare)]
    columns = ("load", "speed", *(f"vibration_{feature}" for feature in TABLE_3))
    lives = [
        replace(life, sensors={name: life.sensors[name] for name in columns})
        for life in (run.as_life() for run in runs)
    ]
    options = _options(ballscrew.THRESHOLD, ScrewGeometry(), quick)
    failures = {run.name: run.failure_time for run in runs[:subjects]}
    return Case("screws", "simulated ball screws", "hours", options, lives, failures)


def cutters(data: Path | None, quick: bool) -> Case:
    lives = read_cutters(data)
    failures = {life.name: failure_cut(life) for life in lives[: 1 if quick else None]}
    return Case("cutters", "PHM 2010 cutters", "cuts", _options(THRESHOLD, None, quick), lives, failures)


def _options(threshold: float, screw: ScrewGeometry | None, quick: bool) -> Options:
    network = NetworkOptions(iterations=50) if quick else NetworkOptions()
    return Options(
        threshold=threshold,
        conditions=(),
        selection=SelectionOptions(keep=3, criteria=("monotonicity", "trendability", "correlation")),
        deng=DengOptions(screw=screw, network=network),
    )
