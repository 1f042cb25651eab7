"""Bring a workspace of an earlier release up to today's stages. Its data need no change."""

from io import StringIO

from ruamel.yaml import YAML, YAMLError

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.files import copy_file, write_text
from wearcast.tasks.registry.catalogue import OldSchemaError, Registry
from wearcast.tasks.registry.champion import current_champion, has_champion
from wearcast.tasks.settings.yaml_files import editing_yaml
from wearcast.tasks.store.forecast_log import compact_log
from wearcast.tasks.store.workspace import Workspace
from wearcast.tasks.templates import render_stages

RELEASED_COMMAND = 'env PATH="$PATH:.wearcast/bin:.venv/bin" wearcast'
# What the first release listed, and today's stages must not: paths that a clone lacks.
OUTDATED = {"${data.history}", "${data.fleet}", "${data.events}", "mlflow", "mlflow/champion.json"}


def upgrade(workspace: Workspace) -> list[str]:
    """Says what it changed. Running it again changes nothing."""
    done = []
    with workspace.lock():
        registry = Registry(workspace.root, workspace.settings.registry)
        try:
            registry.versions()
        except OldSchemaError:
            if registry.server:
                raise
            backup = registry.local.upgrade()
            done.append(f"Upgraded MLflow's tables. The file as it was is mlflow/{backup.name}.")
        if has_champion(workspace) and not workspace.champion.exists():
            done.append(f"Copied version {current_champion(workspace).version.number} to store/champion.")
        compact_log(workspace)
        if _upgrade_stages(workspace):
            done.append(
                "Rewrote the stages in dvc.yaml, and gave params.yaml any section that they name and it "
                "lacked. Each file as it was is in .wearcast/, as NAME.before-upgrade. "
                "Now run `dvc repro`, commit, and `dvc push`."
            )
    return done


def _upgrade_stages(workspace: Workspace) -> bool:
    """Stages, commands and dependencies that the user added stay."""
    path = workspace.root / "dvc.yaml"
    yaml = YAML()
    yaml.preserve_quotes = True
    yaml.width = 4096
    yaml.indent(mapping=2, sequence=4, offset=2)
    if not path.exists():
        return False
    try:
        theirs = yaml.load(path)
        stages = theirs["stages"]
    except (YAMLError, KeyError, TypeError) as cause:
        raise InputError(f"{path} holds no stages that can be read ({cause}). Restore it from git.") from None
    ours = yaml.load(render_stages({"simulate.rig": workspace.settings.simulate.rig}))
    before = _text(YAML(typ="safe"), YAML(typ="safe").load(path))
    outdated = OUTDATED | set(workspace.settings.data.origins.values())
    for name, stage in ours["stages"].items():
        own = stages.pop(name, {})
        stage["cmd"] = own.get("cmd", stage["cmd"])
        for key, value in own.items():
            if isinstance(value, list):
                listed = {_name(entry) for entry in stage.get(key, [])} | outdated
                if added := [entry for entry in value if _name(entry) not in listed]:
                    stage.setdefault(key, []).extend(added)
            else:
                stage.setdefault(key, value)
    ours["stages"].update(stages)
    for key, value in theirs.items():
        if key != "stages" and value != [{"wearcast": RELEASED_COMMAND}]:
            ours[key] = value
    text = _text(yaml, ours)
    if _text(YAML(typ="safe"), YAML(typ="safe").load(text)) == before:
        return False
    copy_file(path, workspace.state / "dvc.yaml.before-upgrade")
    _add_sections(workspace, [key for stage in ours["stages"].values() for key in stage.get("params", ())])
    write_text(path, text)
    return True


def _add_sections(workspace: Workspace, params: list[object]) -> None:
    """DVC refuses a stage whose section params.yaml lacks. An empty one keeps the defaults."""
    path = workspace.root / "params.yaml"
    yaml = editing_yaml()
    text = StringIO()
    document = yaml.load(path)
    if missing := [name for name in vars(workspace.settings) if name in params and name not in document]:
        copy_file(path, workspace.state / "params.yaml.before-upgrade")
        document.update({name: {} for name in missing})
        yaml.dump(document, text)
        write_text(path, text.getvalue())


def _name(entry: object) -> object:
    """An entry is a path, or a path with its options."""
    return next(iter(entry)) if isinstance(entry, dict) else entry


def _text(yaml: YAML, document: object) -> str:
    text = StringIO()
    yaml.dump(document, text)
    return text.getvalue()
