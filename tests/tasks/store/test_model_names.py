from wearcast.tasks.core.names import file_name
from wearcast.tasks.settings.operations import RegistryOptions
from wearcast.tasks.store.model_names import kind_model_name


def test_kinds_get_readable_names_that_no_two_share(tmp_path):
    kinds = ["cutter", "screw_x", "Ball screw", "Ball.screw", "ball-screw", "Größe", "a/b", "x" * 200]
    names = [RegistryOptions(kind_model_name(tmp_path, "wearcast", kind)).name for kind in kinds]
    assert names[:3] == ["wearcast-cutter", "wearcast-screw_x", "wearcast-Ball.screw"]
    assert len(set(names)) == len(kinds)


def test_a_model_that_is_registered_under_an_earlier_name_keeps_it(tmp_path):
    earlier = f"wearcast-{file_name('Ball screw')}"
    (tmp_path / "local/mlflow/artifacts" / earlier).mkdir(parents=True)
    (copy := tmp_path / "served/store/champion/kinds" / file_name("Ball screw")).mkdir(parents=True)
    (copy / "champion.json").write_text(f'{{"name": "{earlier}"}}')
    for root in ("local", "served"):
        assert kind_model_name(tmp_path / root, "wearcast", "Ball screw") == earlier
