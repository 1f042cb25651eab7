"""The user's own models in a call without a workspace: as objects, or by name as in params.yaml."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from wearcast.models.core.options import references_in
from wearcast.models.own.objects import OwnObject
from wearcast.models.own.options import with_parts
from wearcast.tasks.dataset.dataset import Dataset
from wearcast.tasks.own_code.trust import OwnCode, named_objects


def names_among(choices: Mapping[str, Any]) -> dict[str, str]:
    """Those of the arguments `method`, `law` and `measurement` that are settings like any other."""
    return {setting: choice for setting, choice in choices.items() if isinstance(choice, str)}


def with_own_models(
    dataset: Dataset, choices: Mapping[str, Any], methods: Sequence[Any] = ()
) -> tuple[Dataset, list[str]]:
    """With the user's objects in each kind's options. Also the name of each of `methods`."""
    objects: dict[str, OwnObject] = {}

    def name_of(choice: Any) -> str:
        if isinstance(choice, str):
            return choice
        own = OwnObject.holding(choice)
        namesakes = sum(name.partition(" ")[0] == own.name for name in objects)
        name = f"{own.name} {namesakes + 1}" if namesakes else own.name
        objects[name] = replace(own, name=name)
        return name

    given = {
        setting: name_of(choice)
        for setting, choice in choices.items()
        if choice is not None and not isinstance(choice, str)
    }
    names = [name_of(method) for method in methods]
    kinds = {}
    for key, kind in dataset.kinds.items():
        options = replace(kind.options, **given)  # type: ignore[arg-type]
        references = [name for name in references_in(options, names) if name not in objects]
        parts = named_objects(references, OwnCode.here(references).sources(references)) | objects
        kinds[key] = replace(kind, options=with_parts(options, parts))
    return replace(dataset, kinds=kinds), names
