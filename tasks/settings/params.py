"""What params.yaml holds. Each section is the options class of the code that uses it."""

from dataclasses import dataclass, field

from wearcast.models.core.errors import unknown_name
from wearcast.models.core.options import Options
from wearcast.models.core.options.core import Planning
from wearcast.models.decisions.costs import Costs
from wearcast.models.features.options import FeatureOptions
from wearcast.models.methods import METHODS
from wearcast.tasks.core.limits import Limits
from wearcast.tasks.settings.operations import AlertOptions, ClusterOptions, RegistryOptions, ScheduleOptions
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
    registry: RegistryOptions = field(default_factory=RegistryOptions)
    schedule: ScheduleOptions = field(default_factory=ScheduleOptions)
    alerts: AlertOptions = field(default_factory=AlertOptions)
    cluster: ClusterOptions = field(default_factory=ClusterOptions)
    limits: Limits = field(default_factory=Limits)

    def __post_init__(self) -> None:
        self.limits.check_filter(self.model.filter)
        for method in (self.model.method, *self.backtest.methods):
            if method not in METHODS:
                raise unknown_name("method", method, METHODS)
