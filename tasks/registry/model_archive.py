"""A fitted model as one file: a zip archive of JSON and arrays. The same fit gives the same bytes."""

import json
import zipfile
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.files import replacing
from wearcast.tasks.core.limits import Limits
from wearcast.tasks.core.opening import check_zip, reading
from wearcast.tasks.dataset.plan import Conventions
from wearcast.tasks.dataset.shares import Levels
from wearcast.tasks.one_shot.prediction import Fitted
from wearcast.tasks.readers.roles import Roles
from wearcast.tasks.registry import model_files
from wearcast.tasks.store.workspace import check_format

FORMAT = 1
DESCRIPTION = "model.json"
# The first reader of this format refuses any other key among them, and passes over `later_conventions`.
FIRST_CONVENTIONS = ("columns", "as_wear", "units", "periods", "counts_dates", "levels", "has_work_orders")


def write_model(model: Fitted, path: Path) -> None:
    if any(prognoser.options.method == "custom" for prognoser in model.prognosers.values()):
        raise InputError(
            "A model with a law or measurement of your own cannot be saved, since a file holds no code."
        )
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file, such as model.wearcast.")
    conventions = asdict(model.conventions)
    parts = {
        "roles": asdict(model.roles),
        "conventions": {name: conventions.pop(name) for name in FIRST_CONVENTIONS},
        "later_conventions": conventions,
        "prognosers": list(model.prognosers),
    }
    with (
        TemporaryDirectory() as folder,
        replacing(path) as temporary,
        zipfile.ZipFile(temporary, "w") as archive,
    ):
        archive.writestr(
            zipfile.ZipInfo(DESCRIPTION),
            json.dumps({"format_version": FORMAT, **vars(model), **parts}, indent=1),
        )
        for k, prognoser in enumerate(model.prognosers.values()):
            model_files.save_prognoser(prognoser, Path(folder))
            for file in sorted(Path(folder).iterdir()):
                archive.writestr(zipfile.ZipInfo(f"{k}/{file.name}"), file.read_bytes(), zipfile.ZIP_DEFLATED)


def read_model(path: Path) -> Fitted:
    with (
        reading(path, "a model of `wearcast fit`"),
        zipfile.ZipFile(path) as archive,
        TemporaryDirectory() as folder,
    ):
        check_zip(archive, path, path.stat().st_size, Limits())
        stored = json.loads(archive.read(DESCRIPTION))
        check_format(path, stored, FORMAT)
        prognosers = {}
        for k, kind in enumerate(stored["prognosers"]):
            for name in (model_files.DESCRIPTION, model_files.ARRAYS):
                (Path(folder) / name).write_bytes(archive.read(f"{k}/{name}"))
            prognosers[kind] = model_files.load_prognoser(Path(folder))
        roles = Roles(
            stored["roles"]["asset"], tuple(stored["roles"]["time"]), tuple(stored["roles"]["wear"])
        )
        levels = {name: Levels(*pair) for name, pair in stored["conventions"]["levels"].items()}
        conventions = Conventions(
            **stored["conventions"] | stored.get("later_conventions", {}) | {"levels": levels}
        )
        return Fitted(
            prognosers, stored["causes"], stored["settings"], roles, conventions, stored["warnings"]
        )
