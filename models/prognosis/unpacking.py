"""A stored prognoser back into objects. Only the modules of the parts that it holds are imported."""

from importlib import import_module
from typing import Any

from wearcast.models.core.arrays import Arrays
from wearcast.models.core.errors import InputError
from wearcast.models.core.storable import CLASSES, attribute_names

# Where each `@storable` name is defined, under wearcast.models.
HOMES = {
    "core.options": ("options",),
    "core.options.core": ("selection-options", "filter-options"),
    "core.options.deng": ("screw-geometry", "network-options", "deng-options"),
    "core.options.papers": ("wang-options", "hu-options", "gasperin-options"),
    "core.scale": ("scale",),
    "ensemble.blend": ("blend",),
    "filtering.forecaster": ("particle-forecaster",),
    "laws.archard": ("archard-law",),
    "laws.learned.deviations": ("deviations",),
    "laws.learned.law": ("learned-law",),
    "laws.power": ("power-law",),
    "laws.wiener": ("wiener-law",),
    "lifetimes.log_t": ("lifetimes",),
    "measurement.curves": ("curves",),
    "measurement.fusion": ("fusion",),
    "measurement.learned": ("learned-measurement",),
    "methods.age": ("age-forecaster",),
    "kalman.precedent": ("precedent",),
    "methods.em_kalman": ("em-kalman-forecaster",),
    "methods.forest.forecaster": ("forest-view", "forest-forecaster"),
    "methods.forest.trees": ("trees",),
    "methods.futures.autoregression": ("ar-series",),
    "methods.futures.continued": ("continued-filter",),
    "methods.futures.recurrent": ("lstm-series",),
    "methods.futures.support_vectors": ("svr-series",),
    "methods.onset.forecaster": ("onset-forecaster",),
    "methods.pace": ("pace-forecaster",),
    "methods.wiener_smc": ("hazard-zone-forecaster",),
    "networks.lstm": ("lstm-weights",),
    "preparation": ("preparation",),
    "preparation.conditions": ("condition", "correction"),
    "preparation.index": ("standardiser", "index"),
    "preparation.mean_curve": ("envelope", "course"),
    "preparation.screen": ("screen",),
    "preparation.selection": ("feature-score",),
    "prognosis.own_trend": ("own-trend-prognoser",),
    "prognosis.prognoser": ("prognoser",),
}


def unpack(description: Any, arrays: Arrays) -> Any:
    """The inverse of `pack`."""
    if isinstance(description, list):
        return tuple(unpack(item, arrays) for item in description)
    if not isinstance(description, dict):
        return description
    if "array" in description:
        return arrays[description["array"]].copy()
    if "float" in description:
        return float(description["float"])
    if "mapping" in description:
        return {unpack(key, arrays): unpack(item, arrays) for key, item in description["mapping"]}
    cls = _class_named(description["class"])
    attributes = attribute_names(cls)
    return cls(**{attributes[key]: unpack(item, arrays) for key, item in description["fields"].items()})


def _class_named(name: str) -> type:
    for module, names in HOMES.items():
        if name in names:
            import_module(f"wearcast.models.{module}")
    if name not in CLASSES:
        raise InputError(
            f"The model holds a part named {name!r} that this release does not know. Upgrade wearcast."
        )
    return CLASSES[name]
