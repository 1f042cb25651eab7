"""A version as an MLflow pyfunc: readings in, the forecast table out.

Every registered version names this module as its loader, so it must keep its name.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import mlflow.pyfunc
import pandas as pd
from mlflow.exceptions import MlflowException
from mlflow.models import ModelSignature
from mlflow.types import ParamSchema, ParamSpec

from wearcast.models.errors import InputError
from wearcast.models.options.core import Planning
from wearcast.models.prognoser import Prognoser
from wearcast.tasks.frames import forecast_table, lives_of
from wearcast.tasks.registry.model_files import digest_of, load_prognoser


@dataclass(frozen=True)
class ServedPrognoser:
    prognoser: Prognoser
    digest: str

    def predict(self, readings: pd.DataFrame, params: Mapping[str, float] | None = None) -> pd.DataFrame:
        try:
            planning = Planning(horizon=(params or {}).get("horizon") or None)
            forecasts = self.prognoser.forecast_fleet(lives_of(self._canonical(readings)))
        except InputError as mistake:
            raise MlflowException.invalid_parameter_value(str(mistake)) from mistake
        # A model's files do not know their version number; the `content` tag leads to it.
        return forecast_table(forecasts, planning, self.digest[:12])

    def _canonical(self, readings: pd.DataFrame) -> pd.DataFrame:
        raise NotImplementedError


def save_model(prognoser: Path, destination: Path) -> None:
    # Listing wearcast itself as a requirement would send MLflow to a package index for that name.
    mlflow.pyfunc.save_model(
        str(destination),
        loader_module=__name__,
        data_path=str(prognoser),
        pip_requirements=[],
        signature=ModelSignature(params=ParamSchema([ParamSpec("horizon", "double", 0.0)])),
    )


def _load_pyfunc(data_path: str) -> ServedPrognoser:
    folder = Path(data_path)
    return ServedPrognoser(load_prognoser(folder), digest_of(folder))
