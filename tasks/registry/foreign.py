"""A version that something other than wearcast put in the registry. Only its MLmodel file is read."""

from contextlib import suppress
from pathlib import Path

from wearcast.models.core.errors import InputError
from wearcast.tasks.registry.versions import MODEL_FOLDER, Version
from wearcast.tasks.settings.yaml_files import load_yaml


def check_not_foreign(folder: Path, version: Version) -> None:
    if version.digest and (folder / MODEL_FOLDER).exists():
        return
    if (folder / MODEL_FOLDER).exists():
        raise InputError(
            "Its files are wearcast's, but it lacks the tag `content` that vouches for them, as after "
            "registering them by hand. Register it with `wearcast register`, or copy a version."
        )
    flavours = _flavours(folder)
    if version.digest and not flavours:  # its files are gone, which loading explains
        return
    what = f"an MLflow model of the flavor {', '.join(flavours)}" if flavours else "something else"
    raise InputError(
        f"It is {what}, which wearcast did not train. It has no distribution of the remaining life and no "
        "record of how readings are prepared, and loading it could run its code. To forecast with a "
        "regressor of your own, set model.method or model.measurement to its module:name, and retrain."
    )


def _flavours(folder: Path) -> list[str]:
    with suppress(InputError, OSError, LookupError, TypeError):
        names = [str(name) for name in load_yaml(folder / "MLmodel")["flavors"]]
        return [name for name in names if name != "python_function"] or names
    return []
