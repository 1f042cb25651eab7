"""What params.yaml holds. Each section is the options class of the code that uses it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from wearcast.models.core.errors import InputError, unknown_name
from wearcast.models.core.options import Options
from wearcast.models.core.options.core import Planning
from wearcast.models.decisions.costs import Costs
from wearcast.models.features.options import FeatureOptions
from wearcast.models.methods import METHODS
from wearcast.tasks.core.limits import Limits
from wearcast.tasks.core.names import find_column
from wearcast.tasks.settings.kinds import KindSettings
from wearcast.tasks.settings.layers import given
from wearcast.tasks.settings.operations import AlertOptions, ClusterOptions, RegistryOptions, ScheduleOptions
from wearcast.tasks.settings.plan import PlanSettings
from wearcast.tasks.settings.sections import (
    BacktestSettings,
    DataSettings,
    EvaluateSettings,
    SimulateSettings,
    Units,
)


@dataclass(frozen=True)
class Settings:
    data: DataSettings
    simulate: SimulateSettings = field(default_factory=SimulateSettings)
    units: Units = field(default_factory=Units)
    features: FeatureOptions = field(default_factory=FeatureOptions)
    model: Options = field(default_factory=Options)
    backtest: BacktestSettings = field(default_factory=BacktestSettings)
    evaluate: EvaluateSettings = field(default_factory=EvaluateSettings)
    planning: Planning = field(default_factory=Planning)
    costs: Costs = field(default_factory=Costs)
    kinds: dict[str, KindSettings] = field(default_factory=dict)
    plan: PlanSettings = field(default_factory=PlanSettings)
    registry: RegistryOptions = field(default_factory=RegistryOptions)
    schedule: ScheduleOptions = field(default_factory=ScheduleOptions)
    alerts: AlertOptions = field(default_factory=AlertOptions)
    cluster: ClusterOptions = field(default_factory=ClusterOptions)
    limits: Limits = field(default_factory=Limits)

    def __post_init__(self) -> None:
        self.limits.check_filter(self.model.filter)
        for method in (self.model.method, *self.backtest.methods):
            if method not in METHODS and ":" not in method:  # module:name is the user's own
                raise unknown_name("method", method, METHODS)
        for kind in self.kinds:
            try:
                self.costs_for(kind)
            except InputError as mistake:
                raise InputError(f"under `kinds.{kind}.costs`: {mistake}") from None
            try:
                self._model_for(kind)
                self.of_kind(kind).features(self.features)
            except InputError as mistake:
                raise InputError(f"under `kinds.{kind}`: {mistake}") from None
            if self.of_kind(kind).threshold is not None and find_column(
                kind, list(self.data.kind_thresholds)
            ):
                raise InputError(f"Give kinds.{kind}.threshold or data.thresholds for that kind, not both.")

    def for_kind(self, kind: str) -> "Settings":
        """With the kind's own method, threshold, sensors, speed and bearing in place of the general ones."""
        if not kind or self.of_kind(kind) == KindSettings():
            return self
        features = self.of_kind(kind).features(self.features)
        return replace(self, model=self._model_for(kind), features=features)

    def _model_for(self, kind: str) -> Options:
        own = self.of_kind(kind)
        selection = replace(self.model.selection, **given(sensors=own.sensors))
        return replace(self.model, selection=selection, **given(method=own.method, threshold=own.threshold))

    def of_kind(self, kind: str) -> KindSettings:
        """The entry under `kinds`, whose name may differ in case and punctuation."""
        name = self._name_under_kinds(kind)
        return KindSettings() if name is None else self.kinds[name]

    def costs_for(self, kind: str) -> Costs:
        return self.of_kind(kind).costs.applied_to(self.costs)

    def unused_kinds(self, present: Iterable[str]) -> list[str]:
        """The names under `kinds` that apply to none of the `present` kinds."""
        used = set(map(self._name_under_kinds, present))
        return [name for name in self.kinds if name not in used]

    def _name_under_kinds(self, kind: str) -> str | None:
        """With data.by, a kind is such as `lathe/spindle`. An entry `spindle` then serves every make."""
        names = list(self.kinds)
        return find_column(kind, names) or find_column(kind.rpartition("/")[2], names)
