"""The model of an evaluation, and whether the fleet has what it reads."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from wearcast.models.core.errors import InputError, unknown_name
from wearcast.models.core.lives import Life
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.models.watch.result import WATCH
from wearcast.tasks.core.names import column_key, listed, quoted
from wearcast.tasks.dataset.summary import ALL
from wearcast.tasks.readers.units import conversion, converted
from wearcast.tasks.registry.ages import ages_of, changed_units, time_factor
from wearcast.tasks.settings.ages import Ages
from wearcast.tasks.store.lives import columns_of, readings_path
from wearcast.tasks.store.workspace import Workspace


@dataclass(frozen=True)
class Model:
    prognoser: Prognoser | None  # None: its assets are only watched
    digest: str
    version: str
    wear_as: str | None = None  # the sensor that it knew before that column was named as wear
    cause: str = ""  # why there is no prognoser
    ages: Ages = field(default_factory=Ages)  # how the prognoser counts age
    # For a sensor that was in another unit when it was trained: today's unit, and that one.
    conversions: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    @property
    def method(self) -> str:
        return self.prognoser.options.method if self.prognoser else WATCH

    def as_trained(self, life: Life) -> Life:
        if self.conversions:
            own = {
                name: converted(life.sensors[name], *units)
                for name, units in self.conversions.items()
                if name in life.sensors
            }
            life = replace(life, sensors={**life.sensors, **own})
        if self.wear_as is None:
            return life
        return replace(life.without_wear(), sensors={**life.sensors, self.wear_as: life.wear})


NO_MODEL = Model(None, "-", "none", cause="no life has failed yet, so it is only watched")


@dataclass(frozen=True)
class Models:
    """All those of an evaluation."""

    by_kind: Mapping[str, Model]
    causes: Mapping[str, str] = field(default_factory=dict)  # why a kind has none

    @property
    def versions(self) -> dict[str, str]:
        return {kind: model.version for kind, model in self.by_kind.items()}

    @property
    def version(self) -> str:
        """For people: `2`, or `2 of cutter, 1 of screw`."""
        versions = ((kind, model.version) for kind, model in self.by_kind.items() if model.prognoser)
        return (
            ", ".join(f"{number} of {kind}" if kind else number for kind, number in versions)
            or NO_MODEL.version
        )

    @property
    def record(self) -> str:
        """For the log: the one model's digest, or JSON with the digest and version of each kind."""
        if ALL in self.by_kind:
            return self.by_kind[ALL].digest
        return json.dumps({kind: [model.digest, model.version] for kind, model in self.by_kind.items()})


def recorded_models(record: str, version: str) -> dict[str, list[str]]:
    """The digest and version of each kind, from `Models.record` and `Models.version`."""
    return json.loads(record) if record.startswith("{") else {ALL: [record, version]}


def check_fit(workspace: Workspace, model: Model) -> Model:
    """The model as it reads this fleet, in the fleet's unit of time.

    A champion that took the wear column for a sensor goes on reading it as one, until it is replaced.
    """
    if model.prognoser is None:
        return model
    ages = ages_of(workspace)
    prognoser = model.prognoser.rescaled(time_factor(model.ages, ages, model.version))
    columns = model.prognoser.columns
    present = columns_of(readings_path(workspace, "fleet"))
    missing = [name for name in columns if name not in present]
    if len(missing) == 1 and _has_become_wear(workspace, model.prognoser, missing[0], present):
        model = replace(model, wear_as=missing.pop())
    if missing:
        raise InputError(
            f"Model version {model.version} reads {listed(missing)}, which no asset in service has. "
            "The last forecast stands. Restore those columns, or train on the present ones "
            "(`wearcast train`, then `register`) and choose that version (`wearcast promote challenger`)."
        )
    duty = workspace.settings.evaluate.planned
    for name in duty.values if duty else ():
        if name not in columns:
            raise InputError(f"evaluate.duty: {unknown_name('input of the champion', name, columns)}")
    conversions = changed_units(prognoser, model.ages, ages)
    for name, (now, then) in conversions.items():
        # The threshold and a planned duty state no unit, so neither can be converted along.
        if name == "wear" or (duty and name in duty.values) or conversion(now, then) is None:
            raise InputError(
                f"Model version {model.version} knows {quoted(name)} in {then}, but the readings now have it "
                f"in {now}. The last forecast stands. Restore that unit, or train on the present one "
                "(`wearcast train`, then `register`) and choose that version (`wearcast promote challenger`)."
            )
    return replace(model, prognoser=prognoser, ages=ages, conversions=conversions)


def _has_become_wear(workspace: Workspace, prognoser: Prognoser, sensor: str, present: list[str]) -> bool:
    """By data.wear, or as the only column of a table that now has a threshold."""
    named = workspace.settings.data.wear
    if named is not None:
        return [column_key(name) for name in named] == [column_key(sensor)]
    is_only = set(present) == {"asset", "time", "wear"} and len(prognoser.ranking) == 1
    return is_only and prognoser.uses_health_index and workspace.settings.model.threshold is not None
