"""Runs the examples in a docstring."""

import doctest
from pathlib import Path

import numpy as np
import pandas as pd

import wearcast


def run_examples(documented, **given):
    """Returns the names that they leave behind."""
    names = {"wearcast": wearcast, "np": np, "pd": pd, "Path": Path, **given}
    test = doctest.DocTestParser().get_doctest(documented.__doc__, names, documented.__name__, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    said = []
    failed, tried = runner.run(test, out=said.append, clear_globs=False)
    assert tried and not failed, "".join(said) or "There is no example."
    return test.globs
