"""A forecaster made of others."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from wearcast.models.arrays import Arrays, Floats
from wearcast.models.auto.pooling import pooled
from wearcast.models.course import Envelope
from wearcast.models.forecast import P50, Z_BAND, Forecaster, Outlook
from wearcast.models.lives import Life
from wearcast.models.methods.onset import QUIET, RISING
from wearcast.models.storable import storable

# These follow the readings wherever they lead; the others can only recall history.
EXTRAPOLATING = ("fleet-pf", "pf")


@storable("blend")
@dataclass(frozen=True)
class Blend:
    names: tuple[str, ...]
    members: tuple[Forecaster, ...]
    weights: Floats
    wear_weights: Floats
    stretch: float  # of the intervals, from calibration
    wear_sd: float = 0.0  # held-out error of a wear that is estimated from sensors
    envelope: Envelope | None = None  # of history's wear; outside it only the laws are heard
    waits_for_onset: bool = False  # until then, only the member `onset` is heard
    notes: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for member in self.members for name in member.columns))

    def update(self, state: Arrays | None, readings: Life, key: int) -> tuple[Arrays, Floats]:
        measured = np.isfinite(readings.wear)
        last = np.column_stack([readings.time, readings.wear])[measured][-1:]
        updated = {
            "age": readings.time[-1:],
            "measured": last if len(last) or not state else state["measured"],
        }
        trace = np.zeros((len(readings), 3))
        for name, member, weight in zip(self.names, self.members, self.wear_weights, strict=True):
            own, wear = member.update(_state_of(name, state) if state else None, readings, key)
            updated |= {f"{name}/{entry}": values for entry, values in own.items()}
            trace += weight * wear if weight else 0
        widened = trace[:, 1:2] + np.sign(Z_BAND) * np.maximum(
            np.abs(trace - trace[:, 1:2]), Z_BAND[2] * self.wear_sd
        )
        trace = np.where(measured[:, None], trace, widened)
        return updated | {"wear": trace[-1]}, trace

    def outlook(self, state: Arrays, key: int) -> Outlook:
        @cache
        def outlook_of(k: int) -> Outlook:
            return self.members[k].outlook(_state_of(self.names[k], state), key)

        weights, stretch, phase = self.weights, self.stretch, list[str]()
        if self.waits_for_onset:
            phase = list(outlook_of(self.names.index("onset")).notes)
            weights = np.isin(self.names, "onset").astype(np.float64) if QUIET in phase else weights
        if self.envelope and len(state["measured"]) and self.envelope.excludes(*state["measured"][0]):
            laws = np.isin(self.names, EXTRAPOLATING) * (self.weights + 0.1)
            weights, stretch, phase = laws / laws.sum(), max(stretch, 1.5), []
        outlooks = {k: outlook_of(k) for k in np.flatnonzero(weights).tolist()}
        heard = [k for k, outlook in outlooks.items() if not np.isnan(outlook.rul[P50])]
        if not heard:
            return next(iter(outlooks.values()))
        weights = weights / weights[heard].sum()
        rul = pooled(
            np.array([outlooks[k].rul for k in heard])[:, None], state["age"], weights[heard], stretch
        )[0]
        notes = [
            note
            for k in heard
            if weights[k] >= 0.1
            for note in outlooks[k].notes
            if note not in (QUIET, RISING)
        ]
        return Outlook(rul, state["wear"], (*phase, *notes, *self.notes))


def _state_of(member: str, state: Arrays) -> Arrays:
    """Its own entries, and the plans that all share."""
    own = {name.removeprefix(f"{member}/"): a for name, a in state.items() if name.startswith(f"{member}/")}
    return own | {name: a for name, a in state.items() if name.startswith("planned:")}
