"""Gašperin, Boškoski and Juričić: first passage against time, on simulated gearboxes and real bearings."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.forecast import BAND, P05, P50, P95, quantiles
from wearcast.models.core.lives import Life
from wearcast.models.core.options.papers import GasperinOptions
from wearcast.models.kalman.trend import is_rising
from wearcast.models.kalman.window import Recipe, eigenvalue, fit_window
from wearcast.models.measurement.curves import Curves
from wearcast.models.methods.em_kalman import FEWEST, EmKalmanForecaster
from wearcast.models.simulators import gearbox
from wearcast.tasks.dataset.lives import lives_of
from wearcast.tasks.dataset.load import load
from wearcast.tasks.reproduce.findings import Finding, Plot, Table, draw_band, panels
from wearcast.tasks.reproduce.sources import find_data
from wearcast.tasks.settings.reading import ReadOptions

WINDOW = 100
PATHS = 1000
ALARM_STAGE = 60 / 65  # the paper's alarm is the feature's value at 60 h of 65
PAPER_HALF_WIDTH = {15: 5.0}  # hours, by hours ahead
BEARING_ALARM = 3.0  # times the RMS of a bearing's first readings
PAPER_RECIPE = Recipe(structured=True, tolerance=1e-4, second_start=False)
FORMS = {
    "paper, full": GasperinOptions(structured=False, second_start=False, refits=0),
    "paper, structured": GasperinOptions(second_start=False, refits=0),
    "default": GasperinOptions(),
}
BEARINGS = {
    "xjtu": ("features.csv", "*/Bearing*/1.csv"),
    "femto": ("Bearing*.tar*", "Bearing*/acc_00001.csv"),
}


@dataclass(frozen=True)
class Trend:
    name: str
    time: Floats
    feature: Floats  # as a share of the alarm level

    @property
    def alarm_time(self) -> float:
        return float(self.time[self.feature >= 1].min(initial=np.inf))

    def window(self, now: float) -> tuple[Floats, Floats]:
        past = self.time <= now + 1e-9
        return self.time[past][-WINDOW:], self.feature[past][-WINDOW:]

    def passage(self, form: str, now: float) -> Floats:
        """The time of the alarm at 5, 50 and 95%. The paper's form simulates whatever model EM finds."""
        method = EmKalmanForecaster(Curves.of_wear(0.01), FORMS[form], 0.0, PATHS)
        time, feature = self.window(now)
        if form == "default":
            earlier = {"time": time[:-1], "outputs": feature[:-1], "wear": np.full(3, np.nan)}
            state, _ = method.update(earlier, Life(self.name, time[-1:], feature[-1:]), 0)
            return time[-1] + method.predict(state, 0).rul[[P05, P50, P95]]
        fitted = method.fit(time, feature)
        assert fitted is not None
        return time[-1] + quantiles(method.simulate(*fitted, np.ones(PATHS), np.random.default_rng(0)), BAND)


def run(data: Path | None, quick: bool) -> Iterator[Finding]:
    yield from _gearboxes(4 if quick else 20)
    for name in list(BEARINGS)[: 1 if quick else None]:
        folder = next(filter(None, (find_data(data, name, marker) for marker in BEARINGS[name])), None)
        trends = _bearing_trends(name, folder) if folder else []
        if not trends:
            yield f"Skipped the {name} bearings: --data holds no {name}/."
            continue
        gap = float(np.median(np.diff(trends[0].time)))
        rows = [
            {"form": form, "readings_ahead": lead} | _scores(trends, form, lead * gap, gap)
            for form in FORMS
            for lead in (30, 10, 3)
        ]
        note = (
            "Real data, not in the paper. The feature is the horizontal RMS, and the alarm "
            f"{BEARING_ALARM:g} times its first level. Errors and half widths are in readings."
        )
        yield Table(name, f"First passage on the {name} bearings", rows, note)
        gradual = max(
            trends, key=lambda trend: np.sum((trend.time < trend.alarm_time) & (trend.feature > 0.5))
        )
        yield _plot(name, gradual, f"{name} {gradual.name}")


def _gearboxes(count: int) -> Iterator[Finding]:
    lives = [gearbox.life(f"gearbox-{k}") for k in range(count)]
    features = [life.as_life().sensors["vibration_envelope_mesh"] for life in lives]
    own = [np.median(values[round(ALARM_STAGE * len(values)) - 2 :][:5]) for values in features]
    alarms = {"own future": own, "other gearboxes": [np.median(np.delete(own, k)) for k in range(count)]}
    trends = {
        source: [
            Trend(life.name, life.time, f / level)
            for life, f, level in zip(lives, features, levels, strict=True)
        ]
        for source, levels in alarms.items()
    }
    rows = [
        {"alarm_from": source, "form": form, "hours_ahead": lead}
        | {"paper_half_width": PAPER_HALF_WIDTH.get(lead, np.nan)}
        | _scores(trends[source], form, lead, 1.0)
        for source in alarms
        for form in FORMS
        for lead in (20, 15, 10, 5)
    ]
    note = (
        "The paper's data is not public: these are simulated, from raw vibration through the envelope "
        "spectrum. The paper takes its alarm level from the same run's future. `dated` is the share with a "
        "finite median; the median error, the half width of the 5 to 95% interval (both in hours) and its "
        "coverage are over those."
    )
    yield Table("gearboxes", "Figures 7 and 8: first passage on simulated gearboxes", rows, note)

    windows: dict[str, list[tuple[Floats, Floats]]] = {"healthy": [], "last 10 h": []}
    for life, trend in zip(lives, trends["own future"], strict=True):
        windows["healthy"] += [trend.window(now) for now in life.time[life.true_wear == 0][WINDOW::10]]
        windows["last 10 h"] += [trend.window(trend.alarm_time - lead) for lead in range(1, 11)]
    rows = [
        {
            "stage": stage,
            "windows": len(some),
            "eigenvalue_above_1": np.mean([eigenvalue(fit_window(y, PAPER_RECIPE)) > 1 for _, y in some]),
            "trend_test": np.mean([is_rising(time, y) for time, y in some]),
        }
        for stage, some in windows.items()
    ]
    note = "The share of windows in which each sign calls a trend. The paper uses the first."
    yield Table("trend", "Figure 6: signs of a trend, on simulated gearboxes", rows, note)
    yield _plot("gearbox", trends["own future"][0], "a simulated gearbox")


def _bearing_trends(layout: str, folder: Path) -> list[Trend]:
    trends = []
    for life in lives_of(load(folder, ReadOptions(format=layout)).table):
        rms = life.sensors.get("horizontal_rms", life.sensors.get("h_rms"))
        if rms is not None:
            trends.append(Trend(life.name, life.time, rms / (BEARING_ALARM * np.median(rms[:FEWEST]))))
    return [trend for trend in trends if np.isfinite(trend.alarm_time)]


def _scores(trends: list[Trend], form: str, lead: float, unit: float) -> dict[str, Any]:
    usable = [
        t for t in trends if np.isfinite(t.alarm_time) and len(t.window(t.alarm_time - lead)[0]) >= FEWEST
    ]
    misses = (
        np.array([t.passage(form, t.alarm_time - lead) - t.alarm_time for t in usable]).reshape(-1, 3) / unit
    )
    low, middle, high = misses[np.isfinite(misses[:, 1])].T
    scores: dict[str, Any] = {"assets": len(usable), "dated": len(middle) / max(len(usable), 1)}
    if len(middle):
        scores["error"] = np.median(np.abs(middle))
        scores["half_width"] = np.median(high - low) / 2
        scores["coverage"] = np.mean((low <= 0) & (high >= 0))
    return scores


def _plot(name: str, trend: Trend, subject: str) -> Plot:
    alarm = trend.alarm_time
    before = trend.time[trend.time < trend.alarm_time][FEWEST:]
    times = before[:: len(before) // 120 + 1]
    fits = [fit_window(trend.window(now)[1], PAPER_RECIPE) for now in times]
    figure, ((feature, growth), (noise, passage)) = panels(2, 2)
    feature.plot(trend.time, trend.feature, linewidth=0.8)
    feature.axhline(1, color="C3")
    feature.set(ylabel="feature / alarm level")
    growth.plot(times, [eigenvalue(fit) for fit in fits])
    growth.axhline(1, color="grey")
    growth.set(ylabel="largest eigenvalue of A")
    noise.plot(
        times, [np.multiply(fit.model.process_noise[::3], fit.unit**2) for fit in fits], label=["Q11", "Q22"]
    )
    noise.set(ylabel="process noise", xlabel="time", yscale="log")
    noise.legend(fontsize="small")
    for k, form in enumerate(["paper, structured", "default"]):
        draw_band(passage, times, np.array([trend.passage(form, now) for now in times]), form, f"C{k}")
    passage.axhline(alarm, color="C3", label="true")
    passage.set(
        ylabel="forecast time of alarm", xlabel="time", xlim=(0, alarm), ylim=(0.5 * alarm, 2 * alarm)
    )
    passage.legend(fontsize="small")
    return Plot(name, f"Figures 6 and 7: {subject}", figure)
