"""A fitted model as one file: a zip archive of JSON and arrays. The same fit gives the same bytes."""

import json
import zipfile
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory

from wearcast.models.core.errors import InputError, OwnModelError
from wearcast.tasks.core.files import replacing
from wearcast.tasks.core.limits import Limits
from wearcast.tasks.core.opening import check_zip, reading
from wearcast.tasks.dataset.conventions import Conventions
from wearcast.tasks.dataset.shares import Levels
from wearcast.tasks.one_shot.prediction import Fitted
from wearcast.tasks.own_code.trust import OwnCode
from wearcast.tasks.readers.roles import Roles
from wearcast.tasks.registry import model_files
from wearcast.tasks.store.workspace import check_format

FORMAT = 1  # of the archive. Each prognoser in it has a format of its own, and is read first
DESCRIPTION = "model.json"


def write_model(model: Fitted, path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file, such as model.wearcast.")
    parts = {
        "roles": asdict(model.roles),
        "conventions": asdict(model.conventions),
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


def read_model(path: Path, code: OwnCode | None = None) -> Fitted:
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
            try:
                prognosers[kind] = model_files.load_prognoser(Path(folder), code)
            except OwnModelError as refusal:
                raise OwnModelError(f"{path} cannot be loaded. {refusal}") from refusal
        roles = Roles(
            stored["roles"]["asset"], tuple(stored["roles"]["time"]), tuple(stored["roles"]["wear"])
        )
        levels = {name: Levels(*pair) for name, pair in stored["conventions"]["levels"].items()}
        conventions = Conventions(**stored["conventions"] | {"levels": levels})
        return Fitted(
            prognosers, stored["causes"], stored["settings"], roles, conventions, stored["warnings"]
        )
