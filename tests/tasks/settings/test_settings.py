import re
from dataclasses import replace
from pathlib import Path

import pytest

from wearcast import InputError
from wearcast.models.decisions.costs import Costs
from wearcast.models.methods import METHODS
from wearcast.tasks.settings.kinds import KindSettings
from wearcast.tasks.settings.layers import changes_in
from wearcast.tasks.settings.loading import load_settings, setting_names
from wearcast.tasks.settings.params import Settings
from wearcast.tasks.settings.sections import DataSettings
from wearcast.tasks.settings.yaml_files import load_yaml
from wearcast.tasks.store.workspace import Workspace
from wearcast.tasks.templates import TEMPLATES, render_params, render_stages, template_changes

ROOT = Path(__file__).parents[3]


def settings_of(tmp_path, text):
    (tmp_path / "params.yaml").write_text(text if "data:" in text else f"data: {{history: h.csv}}\n{text}")
    return load_settings(tmp_path / "params.yaml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("model: {treshold: 3}", "no setting model.treshold. Did you mean model.threshold?"),
        ("model: {filter: {partcles: 30}}", "Did you mean model.filter.particles?"),
        ("modle: {method: pf}", "Did you mean model?"),
        ("model: {horizon: 30}", "Did you mean planning.horizon?"),
        ("particles: 30", "Did you mean model.filter.particles?"),
        ("features: {bearing: {element: 3}}", "features.bearing.element"),
        ("units: {qqqq: 1}", "Choose from: time, wear."),
        ("model: {filter: {particles: many}}", "model.filter.particles cannot be 'many'"),
        ("model: {filter: {particles: 20.5}}", "model.filter.particles cannot be 20.5"),
        ("model: {filter: {particles: 3}}", "particles must be at least 20"),
        ("model: {filter: {particles: 2000000}}", "raise limits.particles"),
        ("model: {threshold: true}", "model.threshold cannot be true"),
        ("model: {method: svr_pf}", "Did you mean 'svr-pf'?"),
        ("model: {method: null}", "model.method cannot be null"),
        ("backtest: {methods: [pff]}", "Did you mean 'pf'?"),
        ("model: 3", "model must hold `key: value` lines"),
        ("features: {bearing: {elements: 13}}", "features.bearing.element_diameter is missing"),
        ("planning: {horizon: -1}", "under `planning`: horizon must be a positive time"),
        ("evaluate: {duty: [{after: 5, load: 1}, {after: 2, load: 2}]}", "rising `after`"),
        ("kinds: {spindle: {planned: 3}}", "Did you mean kinds.spindle.costs.planned?"),
        ("kinds: {spindle: {costs: {planned: 3}}}", "under `kinds.spindle.costs`: Give both"),
        ("kinds: {spindle: {costs: {stock: 1.5}}}", "kinds.spindle.costs.stock cannot be 1.5"),
        ("kinds: {spindle: {workload: 0}}", "under `kinds.spindle`: workload must be"),
        ("kinds: [spindle]", "kinds must hold `key: value` lines"),
        ("plan: {crew: -1}", "plan.crew (--crew) must be"),
        ("data: {format: table}", "Set data.history"),
        ("data: {history: h, fleet: f, in_service: [a]}", "Set it or data.fleet to null"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(tmp_path, text, message):
    with pytest.raises(InputError, match=f"params.yaml: .*{re.escape(message)}"):
        settings_of(tmp_path, text)


def test_values_are_taken_as_people_and_dvc_write_them(tmp_path):
    settings = settings_of(
        tmp_path,
        "data: {history: h.csv, wear: crack, in_service: [7, '007', no]}\n"
        "model: {gasperin: {tolerance: 1e-05}}\n"
        "evaluate: {as_of: 2025-03-01, duty: {load: 200}}\n"
        "limits: {file_mb: 5}\n"
        "costs:\n",
    )
    assert (settings.data.wear, settings.data.in_service) == (("crack",), ("7", "007", "no"))
    assert settings.model.gasperin.tolerance == 1e-5
    assert (settings.evaluate.as_of, settings.evaluate.duty) == ("2025-03-01", ({"load": 200.0},))
    assert settings.data.reading.limits.file_mb == 5


def test_a_kind_changes_only_the_costs_that_it_names(tmp_path):
    settings = settings_of(
        tmp_path,
        "costs: {planned: 1, failure: 8, lead_time: 5}\n"
        "kinds: {Ball screw: {costs: {failure: 20, lead_time: 0, stock: 2}}, 6205: null, typo: {}}\n",
    )
    assert settings.costs_for("ball_screw") == Costs(planned=1, failure=20, lead_time=0, stock=2)
    assert settings.costs_for("6205") == settings.costs_for("other") == settings.costs
    assert settings.unused_kinds(["ball_screw", "6205", "other"]) == ["typo"]
    assert changes_in(settings)["kinds"]["Ball screw"] == {
        "costs": {"failure": 20, "lead_time": 0, "stock": 2}
    }


def test_a_folder_without_settings_is_no_workspace(tmp_path):
    with pytest.raises(InputError, match="wearcast init"):
        Workspace.open(tmp_path)


def test_the_template_states_every_setting_at_its_default(tmp_path):
    settings = settings_of(tmp_path, render_params({"data.history": "h.csv"}))
    assert replace(settings, data=replace(settings.data, events=None)) == Settings(
        DataSettings(history="h.csv")
    )
    document = load_yaml(tmp_path / "params.yaml")
    for name in setting_names():
        section = document
        for part in name.split("."):
            if section is not None:  # a part such as a bearing may be unset as a whole
                assert part in section, name
                section = section[part]


@pytest.mark.parametrize("name", TEMPLATES)
def test_each_template_is_valid_and_real_data_gets_auto(tmp_path, name):
    settings = settings_of(tmp_path, render_params({"data.history": "h"} | template_changes(name)))
    assert settings.model.method in METHODS
    assert (settings.model.method == "auto") == (settings.simulate.rig in (None, "plant", "shop"))


def test_the_repository_is_the_ballscrew_template():
    changes = template_changes("ballscrew")
    assert (ROOT / "params.yaml").read_text() == render_params(changes)
    assert (ROOT / "dvc.yaml").read_text() == render_stages(changes)
    assert load_settings(ROOT / "params.yaml").model.method == "mc-gru-pf"


def test_the_manual_has_every_setting_and_no_other():
    documented = set()
    section = ""
    names = {*setting_names(), *setting_names(KindSettings, "kinds.")} - {"kinds"}
    for line in (ROOT / "docs/settings.md").read_text().splitlines():
        if heading := re.match(r"#+ `([\w.]+)`", line):
            section = heading[1]
        elif line.startswith("| `"):
            documented |= {f"{section}.{key}" for key in re.findall(r"`([\w.]+)`", line.split("|")[1])}
    assert documented - {"features.bearing", "features.bearing_orders", "model.deng.screw"} == names
