"""Every public name has a numpydoc docstring, whose example runs."""

import inspect
import re

import numpy as np
import pandas as pd
import pytest

import wearcast
from support.examples import run_examples

PUBLIC = {name: getattr(wearcast, name) for name in wearcast.__all__}
PUBLIC |= {
    f"{name}.{method}": function
    for name in ("Model", "FleetForecast", "Check")
    for method, function in inspect.getmembers(PUBLIC[name], inspect.isfunction)
    if not method.startswith("_")
}
NEEDS_PREFECT = {"run"}  # tests/flows/test_run.py has a server, and runs it there


@pytest.fixture(scope="module")
def given():
    """The simulated cracks of docs/python.md, with a sensor."""
    random = np.random.default_rng(0)

    def crack(name, hours):
        time = np.arange(0, hours, 10)
        length = 5 * np.exp(random.normal(0.004, 0.0005) * time)
        readings = length * [[1], [0.1]] + random.normal(0, 0.1, (2, len(time)))
        return pd.DataFrame({"part": name, "hours": time, "crack_mm": readings[0], "vibration": readings[1]})

    history = pd.concat(crack(f"old-{k}", 600) for k in range(12))
    fleet = pd.concat([crack("left", 150), crack("right", 280)])
    model = wearcast.fit(history, wear="crack_mm", threshold=20, method="pf")
    return {"history": history, "fleet": fleet, "model": model}


@pytest.mark.parametrize("name", sorted(PUBLIC.keys() - NEEDS_PREFECT))
def test_the_example_runs(name, given, request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if re.search(r">>> .*\bworkspace[,)]", PUBLIC[name].__doc__):
        given = given | {"workspace": request.getfixturevalue("plant").root}
    run_examples(PUBLIC[name], **given)


def test_every_parameter_is_described():
    for name, function in PUBLIC.items():
        text = inspect.getdoc(function)
        assert "\nExamples\n--------\n" in text, name
        if inspect.isfunction(function):
            section = text.partition("\nParameters\n----------\n")[2].partition("\n\n")[0]
            described = set(re.findall(r"\w+", " ".join(re.findall(r"^[^ :][^:\n]*", section, re.MULTILINE))))
            assert set(inspect.signature(function).parameters) - {"self"} <= described, name
