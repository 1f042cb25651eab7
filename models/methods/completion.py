"""How long the suspended lives would have lasted, for the methods that learn from whole lives.

The lives that failed before they could be replaced are the short ones, so a regression on them would take
every life for short. The learned law's filter asks only that a long life be a slow copy of a short one.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import LEVELS
from wearcast.models.core.lives import Life
from wearcast.models.filtering.random import key_of
from wearcast.models.laws.learned.fit import rate_prior
from wearcast.models.laws.learned.law import LearnedLaw
from wearcast.models.methods.wear_filter import fit_wear_filter
from wearcast.models.preparation.training import Training

PARTICLES = 400
OPEN_SPREAD = 0.5  # of log life: added to the first round's prior, in so far as lives were cut short


def completed(training: Training) -> Training:
    """Each is forecast from its last reading, and then again with the lifetimes that this suggests."""
    if training.imputed_rul is not None or training.failed.all():
        return training
    suspended = np.flatnonzero(~training.failed)
    imputed_rul = np.zeros((len(training.ends), len(LEVELS)))
    imputed_rul[suspended] = [training.lifetimes.remaining(end) for end in training.ends[suspended]]
    try:
        pf = fit_wear_filter(training, training.lifetimes) if training.shows_wear else None
    except InputError:
        pf = None
    if pf is None:
        return replace(training, imputed_rul=imputed_rul)
    learned = pf.law
    assert isinstance(learned, LearnedLaw)
    prior = rate_prior(training.lifetimes)
    paths = training.wear_paths()
    prior = replace(prior, spread=float(np.hypot(prior.spread, OPEN_SPREAD * np.mean(~training.failed))))
    for _ in range(2):
        law = replace(learned, lifetimes=prior)
        pf = replace(pf, law=law, options=replace(pf.options, particles=PARTICLES))
        for k in (k for k in suspended.tolist() if len(paths[k][0])):
            end = training.ends[k]
            key = key_of(training.options.seed, training.lives[k].name)
            time, wear = paths[k]
            life = Life("", np.append(time[time < end], end), np.append(wear[time < end], np.nan))
            rul = pf.predict(pf.update(None, life, key)[0], key).rul
            if (left := rul[(rul > 0) & (rul < np.inf)]).size > len(LEVELS) / 10:  # it did not fail
                imputed_rul[k] = np.quantile(left, LEVELS)
        done = replace(training, imputed_rul=imputed_rul.copy())
        prior = rate_prior(done.completed_lifetimes)
    return done
