"""`wiener-smc`: the Wiener law with a bootstrapped prior, failing in a two-sided hazard zone."""

from dataclasses import dataclass, replace

import numpy as np

from wearcast.models.core.arrays import Arrays, Floats
from wearcast.models.core.errors import InputError
from wearcast.models.core.storable import storable
from wearcast.models.filtering.forecaster import ParticleForecaster
from wearcast.models.filtering.random import fill_uniform, key_of
from wearcast.models.laws.wiener import WEAR, bootstrap_prior, long_run_misfit, reading_noise
from wearcast.models.measurement import fit_measurement
from wearcast.models.preparation.training import Training

ZONE_WIDTH = 1.96  # standard deviations on each side of the threshold
CURVED_ABOVE = 0.15  # of misfit
CURVED = "wear in history is far from the straight line that this method assumes"


@storable("hazard-zone-forecaster")
@dataclass(frozen=True)
class HazardZoneForecaster(ParticleForecaster):
    zone: float = 0.0  # half its width
    misfit: float = 0.0  # diffusion added to the forecast alone

    def passage(self, state: Arrays, cloud: Floats, key: int, ahead: Floats | None = None) -> Floats:
        """Each path fails at its own level in the zone, so one that steps over the zone has failed too."""
        places = np.empty(cloud.shape[1])
        fill_uniform(places, key_of(key, "zone"), 0)
        cloud[WEAR] -= self.zone * (2 * places - 1)
        misfitting = replace(self, law=replace(self.law, misfit=self.misfit))  # type: ignore[type-var]
        return ParticleForecaster.passage(misfitting, state, cloud, key, ahead)

    def notes(self, state: Arrays) -> tuple[str, ...]:
        return (*super().notes(state), *([CURVED] if self.misfit > CURVED_ABOVE else []))


def fit_wiener_smc(training: Training) -> HazardZoneForecaster:
    options = training.options.hu
    span = abs(training.scale.wear_span)
    paths = [(time, wear) for time, wear in training.wear_paths() if len(time) >= 2 and time[-1] > time[0]]
    if not paths:
        raise InputError(
            "Method 'wiener-smc' needs a life in history with two wear readings. Try method 'age'."
        )
    reading_sd = options.reading_sd / span if options.reading_sd else reading_noise(paths)
    return HazardZoneForecaster(
        bootstrap_prior(paths, reading_sd, np.random.default_rng(training.options.seed)),
        replace(fit_measurement(training), wear_sd=reading_sd),
        replace(training.options.filter, resample_below=options.resample_below),
        training.start,
        limit_sd=training.limit_sd,
        zone=ZONE_WIDTH * (0.01 if options.zone_sd is None else options.zone_sd / span),
        misfit=long_run_misfit(paths, reading_sd),
    )
