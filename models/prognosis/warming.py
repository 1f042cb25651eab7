"""A small fit and forecast on simulated lives, which compiles or loads the kernels that a real one needs."""

from dataclasses import replace

import numpy as np

from wearcast.models.core.lives import Life
from wearcast.models.core.options import Options
from wearcast.models.prognosis.fitting import fit_prognoser

THRESHOLD = 10.0


def rehearse(options: Options, lives: int = 6, has_wear: bool = True, wear_is_offline: bool = False) -> None:
    random = np.random.default_rng(0)
    history = []
    for k in range(lives):
        time = np.arange(1.0, 40 + 3 * k)
        wear = 1 + THRESHOLD * (time / time[-1]) ** 2 + random.normal(0, 0.05, len(time))
        sensors = {name: wear + random.normal(0, 0.3, len(time)) for name in ("heat", "noise", "power")}
        life = Life(str(k), time, wear, sensors)
        history.append(life if has_wear else life.without_wear())
    running = replace(history[0].rows(slice(30)), name="running")
    prognoser = fit_prognoser(history, options, wear_is_offline=wear_is_offline)
    prognoser.forecast(running.without_wear() if wear_is_offline else running)
