"""The charts of a simulated signal whose every line is known."""

import numpy as np
import pytest

from wearcast.models.diagnosis.charts import POINTS, Setting, Trace, signal_charts
from wearcast.models.features.bearing import FaultOrders

RATE = 10_000
SETTING = Setting(FaultOrders(3.6, 5.4, 4.7), None, None, "g", "Age")


def trace(age, depth, rpm=1500, seconds=2):
    """A carrier of amplitude 2, modulated at the outer race's frequency."""
    time = np.arange(seconds * RATE) / RATE
    envelope = 2 + depth * np.cos(2 * np.pi * 3.6 * rpm / 60 * time)
    return Trace(age, envelope * np.sin(2 * np.pi * 3000 * time), RATE, rpm)


def charts(history):
    return {chart.title: chart for chart in signal_charts(history[-1], history, SETTING)}


def peak(curve):
    return curve.x[curve.y.argmax()], curve.y.max()


def test_each_chart_shows_the_true_frequencies_and_amplitudes():
    depths = np.array([0.1, 0.4, 1.0])
    found = charts([trace(10, 0.1), trace(20, 0.4, rpm=1000), trace(30, 1.0)])
    assert peak(found["Spectrum"].curves[0]) == pytest.approx((3000, 2))
    assert peak(found["Envelope spectrum"].curves[0]) == pytest.approx((90, 1))
    marked = {markers.label: markers.places for markers in found["Envelope spectrum"].markers}
    assert marked["outer race 90 Hz"] == pytest.approx([90, 180, 270, 360, 450])
    assert found["Waveform"].curves[0].x[-1] == pytest.approx(400, abs=1)  # ten turns
    assert found["Trend of RMS"].curves[0].y == pytest.approx(np.sqrt(2 + depths**2 / 4))
    trends = {curve.label: curve.y for curve in found["Trend of each fault line"].curves}
    assert trends["outer race"] == pytest.approx(depths, rel=0.001)
    assert trends["inner race"] == pytest.approx([0, 0, 0], abs=0.001)
    waterfall = found["Waterfall of the envelope spectrum"]
    assert waterfall.rows == [10, 20, 30]
    assert [peak(row)[0] for row in waterfall.curves] == pytest.approx([90] * 3)  # whatever the speed


def test_thinning_is_bounded_and_keeps_a_single_knock():
    knocked = trace(0, 0.1, rpm=60, seconds=60)
    knocked.samples[-777] = -50
    found = charts([knocked._replace(time=age) for age in range(2)])
    assert found["Waveform"].curves[0].y.min() == -50
    assert max(len(curve.x) for chart in found.values() for curve in chart.curves) <= 2 * POINTS
