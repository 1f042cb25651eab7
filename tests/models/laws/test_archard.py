from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from wearcast.models.core.duty import Duty
from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import P50
from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.core.options.deng import DengOptions, NetworkOptions, ScrewGeometry
from wearcast.models.laws.archard import RUN_IN, ArchardLaw
from wearcast.models.laws.screw import accuracy_loss_rate, contact_factors, lost_accuracy
from wearcast.models.prognosis.fitting import fit_prognoser

SCREW = ScrewGeometry()
OPTIONS = Options(method="mc-gru-pf", threshold=40, conditions=(), deng=DengOptions(screw=SCREW))
GROWTH = 0.004  # per hour


def exact_screw(name, rng, factor=1.0):
    """Eq. 28 to the letter, under a load that changes every 50 hours; read until just past 40 µm."""
    time = np.arange(0, 1500, 10.0)
    load = np.repeat(rng.uniform(80, 220, 30), 5)
    rate = factor * accuracy_loss_rate(SCREW) * load[1:] * 1200
    wear = np.append(0, np.cumsum(rate * np.diff(np.exp(GROWTH * time)) / GROWTH))
    life = Life(name, time, wear + rng.normal(0, 0.05, 150), {"load": load, "speed": np.full(150, 1200.0)})
    return life.rows(slice(np.argmax(wear > 41) + 1))


@pytest.fixture(scope="module")
def history():
    rng = np.random.default_rng(0)
    return [exact_screw(f"s{k}", rng, factor) for k, factor in enumerate(np.geomspace(0.8, 1.25, 12))]


@pytest.fixture(scope="module")
def prognoser(history):
    return fit_prognoser(history, OPTIONS)


def test_contact_factors_are_the_magnitudes_of_equations_26_and_27():
    radius = 10.375
    ball = 1.651
    angle = np.radians(45)
    front = np.sqrt(radius**2 + (20 / (2 * np.pi)) ** 2) / (36 * 7316)
    below = (ball * (radius + ball * np.cos(angle)) + ball * (radius - ball * np.cos(angle))) * np.sin(angle)
    k1 = front * 0.23 / 1.23 * ball * (radius + ball * np.cos(angle)) / below
    k2 = front * 1.55 / 2.55 * -ball * (radius - ball * np.cos(angle)) / below
    assert k1 + k2 < 0  # as printed, the screw would heal
    assert contact_factors(SCREW) == pytest.approx((k1, -k2))


def test_lost_accuracy_is_a_length():
    lengths = {name: 2 * value for name, value in vars(SCREW).items() if name.endswith("_mm")}
    assert lost_accuracy(replace(SCREW, **lengths), 8.0) == pytest.approx(2 * lost_accuracy(SCREW, 1.0))


@pytest.mark.parametrize("steps", [1, 7])
def test_a_step_solves_the_differential_equation(steps):
    law = ArchardLaw(np.zeros(4), np.eye(4), 0.0, 0.0, -9.0, {"load": 100.0, "speed": 1000.0})
    growth = np.array([2.0, 0.0, -1.0])
    cloud = np.array([[0.1] * 3, [np.log(0.5)] * 3, growth, [0.05] * 3, [0.0] * 3])
    for _ in range(steps):
        law.advance(cloud, 0.6 / steps, np.array([150.0, 2000.0]), np.zeros((2, 3)))

    def slope(time, _):
        return 3 * (0.5 * np.exp(growth * time) + 0.05 / RUN_IN * np.exp(-3 * time / RUN_IN))

    exact = solve_ivp(slope, (0, 0.6), [0.1] * 3, rtol=1e-10, atol=1e-12).y[:, -1]
    np.testing.assert_allclose(cloud[0], exact, rtol=1e-6)


def test_the_fit_recovers_the_wear_coefficient_and_its_growth(prognoser):
    law = prognoser.forecaster.law
    assert law.wear_coefficient(law.mean[1]) == pytest.approx(SCREW.wear_coefficient, rel=0.1)
    assert law.mean[2] / prognoser.typical_life == pytest.approx(GROWTH, rel=0.05)
    assert law.spell_sd < 0.1  # the changes of load explain the changes of rate


def test_a_fit_blind_to_the_load_must_blame_chance(history, prognoser):
    blind = fit_prognoser(history, replace(OPTIONS, deng=DengOptions(load=None), measurement="linear"))
    assert blind.forecaster.law.spell_sd > 2 * prognoser.forecaster.law.spell_sd


@pytest.mark.parametrize(("idle", "load"), [(0, 75.0), (0, 300.0), (100, 150.0)])
def test_a_planned_duty_gives_the_closed_form_life(prognoser, idle, load):
    life = exact_screw("new", np.random.default_rng(1)).until(250)
    rate = accuracy_loss_rate(SCREW) * load * 1200 * np.exp(GROWTH * (250 + idle))
    exact = idle + np.log1p((40 - life.wear[-1]) * GROWTH / rate) / GROWTH
    plan = Duty(np.array([0.0, idle]), {"load": np.array([0.0, load])})
    assert prognoser.forecast(life, plan).rul[P50] == pytest.approx(exact, rel=0.06)


def test_a_screw_that_is_never_run_again_never_fails(prognoser):
    life = exact_screw("new", np.random.default_rng(1)).until(250)
    assert np.isinf(prognoser.forecast(life, Duty(np.zeros(1), {"speed": np.zeros(1)})).rul).all()


def test_geometry_speaks_where_history_is_nearly_silent(history):
    young = [life.until(20) for life in history[:1]]
    soft = replace(OPTIONS, deng=DengOptions(screw=replace(SCREW, hardness_mpa=2000)))
    rates = [fit_prognoser(young, options).forecaster.law.mean[1] for options in (OPTIONS, soft)]
    assert rates[1] > rates[0] + 0.1


def test_a_signed_column_is_a_duty_only_if_named_and_then_an_error(history):
    def signed(name):
        return [replace(life, sensors={name: life.sensors["load"] - 150}) for life in history]

    linear = replace(OPTIONS, measurement="linear")
    assert fit_prognoser(signed("load"), linear).forecaster.law.duty == {}
    with pytest.raises(InputError, match="magnitudes"):
        fit_prognoser(signed("thrust"), replace(linear, deng=DengOptions(load="thrust")))
    with pytest.raises(InputError, match="Did you mean 'load'"):
        fit_prognoser(history, replace(linear, deng=DengOptions(load="laod")))


@pytest.mark.parametrize(
    ("kind", "setting", "value"),
    [
        (ScrewGeometry, "lead_mm", 0),
        (ScrewGeometry, "hardness_mpa", np.nan),
        (ScrewGeometry, "contact_angle_deg", 90),
        (ScrewGeometry, "ball_radius_mm", 20),
        (NetworkOptions, "dropout", 1),
        (NetworkOptions, "passes", 1),
        (DengOptions, "load", "speed"),
    ],
)
def test_a_bad_setting_is_named(kind, setting, value):
    with pytest.raises(InputError, match=setting):
        kind(**{setting: value})
