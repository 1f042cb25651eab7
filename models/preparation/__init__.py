"""From a user's readings to a method's.

    dropouts -> standard units -> conditions out of the sensors -> steps -> gauge -> own clock -> health index

Each stage is fitted on history, reads only the past, and keeps a state of bounded size.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from wearcast.models.core.arrays import Arrays, Bools, Floats
from wearcast.models.core.copies import replace_fields
from wearcast.models.core.errors import InputError
from wearcast.models.core.lives import Life
from wearcast.models.core.scale import Scale
from wearcast.models.core.storable import storable
from wearcast.models.preparation.clock import Clock
from wearcast.models.preparation.conditions import Correction
from wearcast.models.preparation.dropouts import Dropouts, Fault
from wearcast.models.preparation.gauge import Gauge
from wearcast.models.preparation.index import Index
from wearcast.models.preparation.regimes import Regime
from wearcast.models.preparation.steps import Steps, is_forked


class Prepared(NamedTuple):
    life: Life
    recent: Arrays  # the stages' memos, to pass with the next readings
    outliers: Bools  # the rows that held one
    as_read: Life | None = None  # while a step may have been real: the same readings with the step left in
    fork: int = -1  # the row at which the two parted, unless that was before these readings


class Screen(Protocol):
    """What set outliers aside in the first models."""

    def apply(self, life: Life, recent: Arrays | None) -> tuple[Life, Arrays, Bools]: ...

    def is_novel(self, recent: Arrays, columns: Sequence[str]) -> bool: ...


@storable("preparation")
@dataclass(frozen=True)
class Preparation:
    scale: Scale
    screen: Screen | None = None
    correction: Correction | None = None
    index: Index | None = None  # stands in for wear
    dropouts: Dropouts | None = None
    steps: Steps | None = None
    gauge: Gauge | None = None
    clock: Clock | None = None
    regimes: tuple[Regime, ...] = ()  # that the correction or the clock reads

    def columns(self, read: Sequence[str]) -> tuple[str, ...]:
        """The user's columns that it takes to supply those that a method reads."""
        names = [*read, *(self.index.columns if self.index else ())]
        if names and self.correction:
            names += self.correction.conditions
        codes = [regime.name for regime in self.regimes if regime.is_code]
        return tuple(dict.fromkeys([*names, *(self.clock.columns if self.clock else ()), *codes]))

    def apply(self, life: Life, recent: Arrays | None = None) -> Prepared:
        cleaned = self.clean(life, recent)
        (life, stage_states) = self.to_model_inputs(cleaned.life, recent)
        as_read = cleaned.as_read
        as_read = as_read and self.to_model_inputs(as_read, recent)[0]
        return cleaned._replace(life=life, recent=cleaned.recent | stage_states, as_read=as_read)

    def clean(self, life: Life, recent: Arrays | None = None) -> Prepared:
        """The stages that need no knowledge of how history's lives ended."""
        time = life.time
        if len(time) and not (time[0] >= 0 and time[-1] < np.inf and (time[1:] >= time[:-1]).all()):
            raise InputError(f"The times of asset {life.name!r} must be ages: 0 or more, and in order.")
        stage_states = dict(recent or {})
        outliers = np.zeros(len(life), bool)
        as_read = None
        fork = -1
        if self.dropouts:
            credible, stage_states["dropouts"], faults = self.dropouts.apply(
                life, stage_states.get("dropouts")
            )
            outlier = Fault.OUTLIER.value  # numpy is slow to make sense of an enum
            outliers = (faults == outlier).any(axis=1)
            is_gauged = faults[:, 0] <= outlier
            last_two = (is_gauged & np.isfinite(life.wear)).nonzero()[0][-2:]
            gauged = self.scale.standard(Life(life.name, life.time[last_two], life.wear[last_two]))
            before = stage_states.get("wear", np.full((2, 2), np.nan))
            life = credible
            stage_states["wear"] = np.concatenate([before, np.array([gauged.time, gauged.wear]).T])[-2:]
        life = self.scale.standard(life)
        if self.screen:
            life, stage_states, outliers = self.screen.apply(life, recent)
        for key, regime in self._regimes_by_key():
            stage_states[key] = regime.count_unseen(life, stage_states.get(key))
        if self.correction:
            life = self.correction.apply(life)
        if self.gauge:
            life, stage_states["gauge"] = self.gauge.apply(life, stage_states.get("gauge"))
        if self.steps:
            cleaned, stage_states["steps"], fork = self.steps.apply(life, stage_states.get("steps"))
            life, as_read = cleaned, life if is_forked(stage_states["steps"]) else None
        return Prepared(life, stage_states, outliers, as_read, fork)

    def to_model_inputs(self, life: Life, recent: Arrays | None = None) -> tuple[Life, Arrays]:
        """Cleaned readings on the asset's own clock, with the health index as their wear."""
        stage_states = {}
        if self.clock:
            life, stage_states["clock"] = self.clock.apply(life, recent["clock"] if recent else None)
        if self.clock and self.clock.has_regimes:
            stage_states["earlier mix"] = self.clock.earlier_mix(life)
        return (replace_fields(life, wear=self.index.of(life)) if self.index else life), stage_states

    def clock_ahead(self, recent: Arrays) -> Floats:
        """The clock's state, with the duty that lies ahead in place of that so far."""
        if self.clock and self.clock.has_regimes:
            return self.clock.with_usual_mix(recent["clock"], recent["earlier mix"])
        return recent["clock"]

    def unseen_regimes(self, recent: Arrays) -> dict[str, float]:
        """A note on each, and the sd that it adds to the log of the time left."""
        stage_states = [(regime, recent[key]) for key, regime in self._regimes_by_key()]
        return {
            note: regime.extra_sd(running_state)
            for regime, running_state in stage_states
            for note in regime.notes(running_state)
        }

    def _regimes_by_key(self) -> list[tuple[str, Regime]]:
        return [(f"regime {number}", regime) for number, regime in enumerate(self.regimes)]

    def is_novel(self, recent: Arrays, sensors: Sequence[str]) -> bool:
        if self.dropouts:
            return self.dropouts.is_novel(recent["dropouts"], sensors)
        return bool(self.screen and self.screen.is_novel(recent, sensors))

    def notes(self, recent: Arrays, read: Sequence[str]) -> list[str]:
        """On what was set aside or re-based, in wear and in the sensors `read`."""
        stages = {"dropouts": self.dropouts, "steps": self.steps}
        return [note for name, stage in stages.items() if stage for note in stage.notes(recent[name], read)]
