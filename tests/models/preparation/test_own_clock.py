"""Conditions and attributes drive an asset's own clock. The simulated lives follow Taylor's law."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from support import fleets
from wearcast.cli import build_app
from wearcast.models.core.duty import Duty
from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import P05, P50, P95
from wearcast.models.core.options import Options
from wearcast.models.prognosis.fitting import fit_prognoser

EXPONENT = 3
MATERIALS = {"steel": 1.0, "titanium": 0.4}


def length_at(speed, material):
    return 100 * MATERIALS.get(material, 0.6) * (200 / speed) ** EXPONENT


def cutter(name, speed, material, rng, until=1.05, scatter=0.08):
    length = length_at(speed, material) * rng.lognormal(0, scatter)
    life = fleets.worn(name, length, rng, until=until, step=length_at(speed, material) / 25)
    sensors = {"speed": np.full(len(life), speed), "bay": np.full(len(life), rng.uniform(1, 9))}
    return replace(life, sensors=sensors, attributes={"material": material})


@cache
def model():
    rng = np.random.default_rng(0)
    lives = [cutter(f"c{k:02d}", rng.uniform(140, 280), list(MATERIALS)[k % 2], rng) for k in range(20)]
    return fit_prognoser(lives, Options(threshold=fleets.THRESHOLD))


def forecast(speed, material="steel", until=0.1, duty=None):
    return model().forecast(cutter("a", speed, material, np.random.default_rng(1), until, 0), duty)


def width(forecast):
    return forecast.rul[P95] / forecast.rul[P05]


def test_only_what_drives_the_rate_is_taken_for_a_driver():
    assert (model().drivers, model().attributes) == (("speed",), ("material",))


@pytest.mark.parametrize(("speed", "material"), [(150, "steel"), (200, "titanium"), (270, "steel")])
def test_a_young_asset_is_forecast_by_its_conditions(speed, material):
    young = forecast(speed, material)
    assert young.time + young.rul[P50] == pytest.approx(length_at(speed, material), rel=0.15)
    assert young.reasons[0].split()[0] in ("speed", "material") and width(young) < 1.7
    assert any(reason.startswith(f"material {material} ") for reason in young.reasons)


@pytest.mark.parametrize(("speed", "material", "said"), [(90, "steel", "unlike"), (200, "brass", "material")])
def test_outside_history_the_interval_widens_until_it_holds(speed, material, said):
    young = forecast(speed, material)
    assert young.rul[P05] < length_at(speed, material) - young.time < young.rul[P95]
    assert width(young) > 1.3 * width(forecast(200)) and said in " ".join(young.notes)


def test_a_tenth_less_speed_buys_what_the_law_says():
    as_before = forecast(200, until=0.5)
    slower, at_180, later = (
        forecast(200, until=0.5, duty=duty)
        for duty in (
            Duty(np.zeros(1), {"speed": np.array([0.9])}, relative=("speed",)),
            Duty(np.zeros(1), {"speed": np.array([180.0])}),
            Duty(np.array([as_before.rul[P50] / 2]), {"speed": np.array([180.0])}),
        )
    )
    gain = slower.rul[P50] / as_before.rul[P50]
    assert gain == pytest.approx(0.9**-EXPONENT, rel=0.06) and f"{gain - 1:.0%} more time" in " ".join(
        slower.notes
    )
    np.testing.assert_allclose(at_180.rul, slower.rul, rtol=1e-6)
    assert later.rul[P50] / as_before.rul[P50] == pytest.approx((1 + gain) / 2, rel=1e-3)


def test_a_plan_for_a_column_with_no_known_effect_says_so():
    planned = forecast(200, duty=Duty(np.zeros(1), {"bay": np.ones(1)}))
    assert "planned bay is not used" in " ".join(planned.notes)
    np.testing.assert_array_equal(planned.rul, forecast(200).rul)


def test_the_command_takes_a_share_of_the_duty_and_refuses_nonsense(tmp_path):
    rng = np.random.default_rng(0)
    out = tmp_path / "out.csv"
    history = [cutter(f"c{k}", speed, "steel", rng) for k, speed in enumerate(np.linspace(150, 270, 8))]
    for name, lives in {"history": history, "fleet": [cutter("a", 200, "steel", rng, 0.5)]}.items():
        fleets.table(lives).to_csv(tmp_path / f"{name}.csv", index=False)
    call = [
        "predict",
        tmp_path / "fleet.csv",
        "--history",
        tmp_path / "history.csv",
        "--threshold",
        50,
        "--out",
        out,
    ]

    def predict(duty):
        CliRunner().invoke(
            build_app(), [*map(str, call), "--method", "similarity", "--duty", duty], catch_exceptions=False
        )
        return pd.read_csv(out, keep_default_na=False).iloc[0]

    slower = predict("speed=90%")
    same = predict("speed=200")
    assert slower["rul_p50"] / same["rul_p50"] == pytest.approx(0.9**-EXPONENT, rel=0.08)
    assert "more time" in slower["note"] and "more time" not in same["note"]
    with pytest.raises(InputError, match="shares such as 90%"):
        predict("speed=slow")
