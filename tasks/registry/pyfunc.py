"""A version as an MLflow pyfunc: readings in, the forecast table out.

Every registered version names this module as its loader, so it must keep its name.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import mlflow.pyfunc
import pandas as pd
from mlflow.exceptions import MlflowException
from mlflow.models import ModelSignature
from mlflow.types import ColSpec, ParamSchema, ParamSpec, Schema
from mlflow.types.schema import AnyType

from wearcast.models.core.errors import InputError
from wearcast.models.core.forecast import Forecast
from wearcast.models.core.lives import Life
from wearcast.models.core.options.core import Planning
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.tasks.output.forecast_table import forecast_table
from wearcast.tasks.own_code.trust import OwnCode
from wearcast.tasks.registry.model_files import code_needed, digest_of, load_prognoser, read_provenance
from wearcast.tasks.store.workspace import Workspace

EXAMPLE_ROWS = 10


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
        needed, optional = input_columns(prognoser)
        if missing := [name for name in needed if name not in table.columns]:
            raise InputError(f"The readings lack {', '.join(missing)}. Send the columns {', '.join(needed)}.")
        sent = table[[*needed, *(name for name in optional if name in table.columns)]]
        settings, _ = settings_and_records(None, {"asset": "asset", "time": "time"})
        return forecast_dataset({ALL: prognoser}, {}, load_dataset(sent, None, settings), settings)[1]


def input_columns(prognoser: Prognoser) -> tuple[list[str], list[str]]:
    """Those that it needs, and those that it uses where they are given, such as the wear of an inspection."""
    reads_wear = not (prognoser.uses_health_index or prognoser.wear_is_offline)
    may_read_wear = prognoser.wear_is_offline and not prognoser.uses_health_index
    needed = dict.fromkeys(["asset", "time", *["wear"] * reads_wear, *prognoser.columns])
    return list(needed), [*["wear"] * may_read_wear, *prognoser.attributes]


def save_model(folder: Path, destination: Path, history: Sequence[Life] = ()) -> None:
    """`folder` holds the prognoser. The example of its input is the first readings of a life in `history`."""
    prognoser = load_prognoser(folder)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of integers, which may be missing
        mlflow.pyfunc.save_model(
            str(destination),
            loader_module=__name__,
            data_path=str(folder),
            pip_requirements=[],  # naming wearcast would send MLflow to a package index for that name
            signature=_signature(prognoser),
            input_example=_example(prognoser, history),
            metadata=read_provenance(folder) or None,
        )


def _signature(prognoser: Prognoser) -> ModelSignature:
    """Inputs are of any type, or MLflow would refuse a numbered asset, and an age in whole hours."""
    needed, optional = input_columns(prognoser)
    table = forecast_table([Forecast.unknown("", 0.0, "", "")], Planning(), "")
    types = {"f": "double", "b": "boolean", "i": "long"}
    return ModelSignature(
        inputs=Schema([ColSpec(AnyType(), name, required=name in needed) for name in (*needed, *optional)]),
        outputs=Schema(
            [ColSpec(types.get(dtype.kind, "string"), name) for name, dtype in table.dtypes.items()]
        ),
        params=ParamSchema([ParamSpec("horizon", "double", 0.0)]),
    )


def _example(prognoser: Prognoser, history: Sequence[Life]) -> pd.DataFrame | None:
    needed, optional = input_columns(prognoser)
    for life in history:
        table = pd.DataFrame({"asset": life.name, "time": life.time, "wear": life.wear, **life.sensors})
        table = table.reindex(columns=needed).dropna().head(EXAMPLE_ROWS)
        if len(table):
            return table.assign(**{name: word for name, word in life.attributes.items() if name in optional})
    return None


def _load_pyfunc(data_path: str) -> ServedPrognoser:
    """In a workspace's folder, the modules that its settings name may run. So may those of WEARCAST_TRUST."""
    folder = Path(data_path)
    code = OwnCode.here()
    if code_needed(folder) and Path("params.yaml").is_file():
        code = OwnCode.of(Workspace.open(".")).trusting(code.trusted)
    return ServedPrognoser(load_prognoser(folder, code), digest_of(folder))
