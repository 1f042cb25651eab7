"""Templates of a new workspace: params.yaml with a few values changed, and the dvc.yaml to match."""

import os
from collections.abc import Mapping
from dataclasses import asdict
from io import StringIO
from pathlib import Path
from typing import Any

from jinja2 import Template
from ruamel.yaml.comments import CommentedMap, CommentedSeq

from wearcast.models.core.errors import unknown_name
from wearcast.models.core.options.deng import ScrewGeometry
from wearcast.models.features.options import FeatureOptions
from wearcast.tasks.settings.loading import setting_names
from wearcast.tasks.settings.sections import RIGS
from wearcast.tasks.settings.yaml_files import editing_yaml

Changes = dict[str, Any]  # by dotted key

HERE = Path(__file__).parent
TEMPLATES: dict[str, Changes] = {
    "ballscrew": {
        "model.method": "mc-gru-pf",
        "model.calibrate": True,
        "model.conditions": ["load", "speed"],
        "model.deng.screw": asdict(ScrewGeometry()),
        "costs.planned": 1500,
        "costs.failure": 9000,
        "costs.lead_time": 24,
    },
    "milling": {"model.method": "svr-pf", "model.calibrate": True},
    "gearbox": {
        "model.method": "em-kalman",
        "model.calibrate": True,
        "data.wear": ["vibration_envelope_mesh"],
    },
    "plant": {
        "simulate.rig": "plant",
        "data.fleet": "data/export.csv",
        "data.events": "data/work_orders.csv",
        "data.attributes": "data/assets.csv",
        "data.running": "running",
        "data.settle_seconds": 0,
        "costs.planned": 1200,
        "costs.failure": 8000,
        "costs.lead_time": 48,
        "plan.windows": "0 6 * * 6",
        "plan.crew": 2,
    },
    "shop": {
        "simulate.rig": "shop",
        "data.fleet": "data/readings.csv",
        "data.events": "data/work_orders.csv",
        "data.settle_seconds": 0,
        "kinds": {
            "cutter": {"costs": {"planned": 60, "failure": 400}},
            "screw": {"costs": {"planned": 2500, "failure": 9000, "lead_time": 5}},
            "spindle": {"costs": {"planned": 6000, "failure": 25000, "lead_time": 7}},
        },
    },
    "table": {},
    "snapshots": {},
    "phm2010": {
        "model.threshold": 150,
        "evaluate.as_of": 180,
        "features.flutes": 3,
        "units.time": "cuts",
        "units.wear": "µm",
    },
    "femto": {"units.time": "seconds"},
    "xjtu": {"units.time": "minutes"},
    "ims": {"data.time_unit": "hours"},
    "cmapss": {"units.time": "cycles"},
}
SIMULATED_NOTICE = (
    "# SIMULATED DATA: this fleet is made by `wearcast simulate`. No real machine is behind it.\n"
)


def template_changes(name: str) -> Changes:
    if name not in TEMPLATES:
        raise unknown_name("template", name, TEMPLATES)
    if "simulate.rig" in TEMPLATES[name]:  # tables, where the other rigs make recordings
        return dict(TEMPLATES[name])
    return (_simulated(name) if name in RIGS else {"data.format": name}) | TEMPLATES[name]


def as_changes(settings: Mapping[str, Any], prefix: str = "") -> Changes:
    """From nested dicts. A setting that holds a dict, such as data.words, stays whole."""
    known = set(setting_names())
    changes = {}
    for name, value in settings.items():
        key = prefix + name
        if key in known:
            changes[key] = str(value) if isinstance(value, Path) else value
        elif isinstance(value, Mapping):
            changes |= as_changes(value, f"{key}.")
        else:
            raise unknown_name("setting", key, known)
    return changes


def render_params(changes: Changes) -> str:
    yaml = editing_yaml()
    document = yaml.load((HERE / "params.yaml").read_text(encoding="utf-8"))
    for key, value in changes.items():
        *sections, name = key.split(".")
        section: CommentedMap = document
        for part in sections:  # one that is optional, such as features.bearing, starts as null
            if section[part] is None:
                section[part] = CommentedMap()
            section = section[part]
        if isinstance(value, list | tuple):
            value = CommentedSeq(value)
            value.fa.set_flow_style()
        elif isinstance(value, dict) and key.startswith("data."):
            value = CommentedMap(value)
            value.fa.set_flow_style()
        section[name] = value
    text = StringIO()
    yaml.dump(document, text)
    return (SIMULATED_NOTICE if changes.get("simulate.rig") else "") + text.getvalue()


def render_stages(changes: Changes, *, posix: bool = os.name == "posix") -> str:
    template = Template((HERE / "stages.jinja").read_text(encoding="utf-8"), trim_blocks=True)
    return template.render(simulated=bool(changes.get("simulate.rig")), posix=posix) + "\n"


def _simulated(name: str) -> Changes:
    from wearcast.models.simulators import SIMULATORS

    rig = SIMULATORS[name]
    default = asdict(FeatureOptions())
    features = {
        f"features.{key}": value for key, value in asdict(rig.features).items() if value != default[key]
    }
    return {
        "simulate.rig": name,
        "data.format": "snapshots",
        "data.history": "data/history",
        "data.fleet": "data/fleet",
        "data.settle_seconds": 0,
        "units.time": rig.time_unit,
        "units.wear": rig.wear_unit or None,
        "model.threshold": rig.threshold,
        **features,
    }
