"""A stored prognoser back into objects. Only the modules of the parts that it holds are imported."""

from collections.abc import Callable
from functools import partial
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
    "ensemble.blend": ("mixture-blend",),
    "ensemble.departures": ("departures",),
    "ensemble.overrides": ("overrides",),
    "ensemble.warning_signs": ("warning-signs",),
    "filtering.forecaster": ("particle-forecaster",),
    "filtering.pacing": ("exact-paced-filter",),
    "laws.archard": ("archard-law",),
    "laws.learned.deviations": ("deviations",),
    "laws.learned.law": ("learned-law",),
    "laws.power": ("power-law",),
    "laws.wiener": ("wiener-law",),
    "legacy.blend": ("blend",),
    "legacy.forest": ("forest-view", "forest-forecaster"),
    "legacy.pace": ("pace-forecaster",),
    "legacy.paced_filter": ("paced-filter",),
    "legacy.screen": ("screen",),
    "legacy.second_blend": ("ensemble-fallback", "ensemble"),
    "lifetimes.distribution": ("life-distribution",),
    "lifetimes.records": ("life-records",),
    "lifetimes.log_t": ("lifetimes",),
    "measurement.curves": ("curves",),
    "measurement.fusion": ("fusion",),
    "measurement.learned": ("learned-measurement",),
    "methods.age": ("age-forecaster",),
    "methods.custom": ("own-law", "own-measurement"),
    "methods.regression": ("regression-forecaster",),
    "own.objects": ("sealed-object",),
    "kalman.precedent": ("precedent",),
    "methods.em_kalman": ("em-kalman-forecaster",),
    "methods.forest.forecaster": ("trend-forest",),
    "methods.forest.modes": ("forest-modes",),
    "methods.forest.trees": ("trees",),
    "methods.forest.view": ("trend-view",),
    "methods.futures.autoregression": ("ar-series",),
    "methods.futures.continued": ("continued-filter",),
    "methods.futures.recurrent": ("lstm-series",),
    "methods.futures.support_vectors": ("svr-series",),
    "methods.onset.forecaster": ("onset-forecaster",),
    "methods.similarity.residual_components": ("clues",),
    "methods.similarity.forecaster": ("similarity-forecaster",),
    "methods.similarity.library": ("life-library",),
    "methods.wiener_smc": ("hazard-zone-forecaster",),
    "networks.lstm": ("lstm-weights",),
    "preparation": ("preparation",),
    "preparation.clock": ("clock-driver", "clock"),
    "preparation.conditions": ("condition", "correction"),
    "preparation.dropouts": ("dropouts",),
    "preparation.gauge": ("gauge",),
    "preparation.index": ("standardiser", "index"),
    "preparation.mean_curve": ("envelope", "course"),
    "preparation.regimes": ("regime",),
    "preparation.selection": ("feature-score",),
    "preparation.steps": ("steps",),
    "prognosis.own_trend": ("own-trend-prognoser",),
    "prognosis.prognoser": ("prognoser",),
}


def unpack(description: Any, arrays: Arrays, convert: Callable[[Any], Any] = lambda part: part) -> Any:
    """The inverse of `pack`. `convert` gets every part as it is made."""
    inner = partial(unpack, arrays=arrays, convert=convert)
    if isinstance(description, list):
        return tuple(map(inner, description))
    if not isinstance(description, dict):
        return description
    if "array" in description:
        return arrays[description["array"]].copy()
    if "float" in description:
        return float(description["float"])
    if "mapping" in description:
        return {inner(key): inner(item) for key, item in description["mapping"]}
    cls = _class_named(description["class"])
    attributes = attribute_names(cls)
    return convert(cls(**{attributes[key]: inner(item) for key, item in description["fields"].items()}))


def _class_named(name: str) -> type:
    for module, names in HOMES.items():
        if name in names:
            import_module(f"wearcast.models.{module}")
    if name not in CLASSES:
        raise InputError(
            f"The model holds a part named {name!r} that this release does not know. Upgrade wearcast."
        )
    return CLASSES[name]
