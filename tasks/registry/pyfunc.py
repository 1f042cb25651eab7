"""A version as an MLflow pyfunc: readings in, the forecast table out.

Every registered version names this module as its loader, so it must keep its name.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import mlflow.pyfunc
import pandas as pd
from mlflow.exceptions import MlflowException
from mlflow.models import ModelSignature
from mlflow.types import ParamSchema, ParamSpec

from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import Forecast
from wearcast.models.core.options.core import Planning
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.tasks.output.forecast_table import forecast_table
from wearcast.tasks.registry.model_files import digest_of, load_prognoser


@dataclass(frozen=True)
class ServedPrognoser:
    prognoser: Prognoser
    digest: str

    def predict(self, readings: pd.DataFrame, params: Mapping[str, float] | None = None) -> pd.DataFrame:
        try:
            planning = Planning(horizon=(params or {}).get("horizon") or None)
            forecasts = self._forecasts(readings)
        except InputError as mistake:
            raise MlflowException.invalid_parameter_value(str(mistake)) from mistake
        # A model's files do not know their version number; the `content` tag leads to it.
        return forecast_table(forecasts, planning, self.digest[:12])

    def _forecasts(self, table: pd.DataFrame) -> list[Forecast]:
        # Registering needs none of the readers.
        from wearcast.tasks.dataset.dataset import load_dataset
        from wearcast.tasks.dataset.summary import ALL
        from wearcast.tasks.one_shot.arguments import settings_and_records
        from wearcast.tasks.one_shot.prediction import forecast_dataset

        prognoser = self.prognoser
        reads_wear = not (prognoser.uses_health_index or prognoser.wear_is_offline)
        needed = ["asset", "time", *(["wear"] if reads_wear else []), *prognoser.columns]
        if missing := [name for name in needed if name not in table.columns]:
            raise InputError(f"The readings lack {', '.join(missing)}. Send the columns {', '.join(needed)}.")
        has_wear = "wear" in table.columns and not prognoser.uses_health_index  # such as an inspection
        words = [name for name in getattr(prognoser, "attributes", ()) if name in table.columns]
        sent = table[[*needed, *(["wear"] if has_wear and not reads_wear else []), *words]]
        settings, _ = settings_and_records(None, {"asset": "asset", "time": "time"})
        return forecast_dataset({ALL: prognoser}, {}, load_dataset(sent, None, settings), settings)[1]


def save_model(prognoser: Path, destination: Path) -> None:
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # it would like an input example
        mlflow.pyfunc.save_model(
            str(destination),
            loader_module=__name__,
            data_path=str(prognoser),
            pip_requirements=[],  # naming wearcast would send MLflow to a package index for that name
            signature=ModelSignature(params=ParamSchema([ParamSpec("horizon", "double", 0.0)])),
        )


def _load_pyfunc(data_path: str) -> ServedPrognoser:
    folder = Path(data_path)
    return ServedPrognoser(load_prognoser(folder), digest_of(folder))
