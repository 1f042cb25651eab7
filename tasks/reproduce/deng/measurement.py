"""Tables 5 and 6: how well each ensemble gives the features at a known wear."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from time import process_time
from typing import Any, TypeVar

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.lives import Life
from wearcast.models.core.options.deng import NetworkOptions
from wearcast.models.measurement.ensemble import Standardiser, look_up
from wearcast.models.measurement.variance import measurement_variance
from wearcast.models.networks.ensembles import ENSEMBLES, Members, Samples, dropout_passes, train_network
from wearcast.models.prognosis.fitting import rank_features
from wearcast.tasks.reproduce.deng.cases import Case
from wearcast.tasks.reproduce.findings import Finding, Plot, Table, draw_band, panels

Result = TypeVar("Result")
Z_95 = 1.96

# RMSE and MAE of measurements 1 to 3, and running time in seconds
TABLE_5 = {
    "dl-stacking": ((0.00405, 0.00319, 0.00481), (0.00325, 0.00252, 0.00378), 30.83),
    "ml-stacking": ((0.0204, 0.0182, 0.0198), (0.0148, 0.0130, 0.0143), 12.64),
    "adaboost": ((0.00542, 0.00339, 0.00547), (0.00427, 0.00269, 0.00437), 0.462),
    "ann-bagging": ((0.00324, 0.00286, 0.00416), (0.00255, 0.00230, 0.00334), 113.0),
    "gru-bagging": ((0.00391, 0.00418, 0.00625), (0.00315, 0.0033, 0.00490), 518.0),
    "mc-gru": ((0.00571, 0.00357, 0.00574), (0.00460, 0.00275, 0.00452), 1.71),
}
# By iterations and passes: PICP, MPIW and running time in seconds
TABLE_6 = {
    200: {10: (0.903, 0.050, 0.41), 100: (0.978, 0.0539, 3.8), 500: (0.990, 0.0573, 20.2)},
    1000: {10: (0.842, 0.0246, 0.39), 100: (0.930, 0.0344, 3.7), 500: (0.943, 0.0352, 19.9)},
    5000: {10: (0.736, 0.0114, 1.7), 100: (0.797, 0.00822, 3.94), 500: (0.803, 0.00849, 19.3)},
}


@dataclass(frozen=True)
class Split:
    """One life's best three features, each scaled to run from 0 to 1 over the samples learned from."""

    columns: list[str]
    learned: Samples
    same_life: Samples  # every fifth reading, held back
    other_lives: Samples

    @property
    def units(self) -> Standardiser:
        return Standardiser.of(self.learned)


def measurement_findings(case: Case, quick: bool) -> Iterator[Finding]:
    split = _split(case)
    options = case.options.deng.network
    options = replace(options, members=2) if quick else replace(options, iterations=1000, passes=50)
    yield from _table_5(case, split, options)
    yield _table_6(case, split, options, [200] if quick else list(TABLE_6))


def _split(case: Case) -> Split:
    first, *others = case.lives
    columns = [score.name for score in rank_features([first], case.options) if score.usable][:3]

    def samples(lives: list[Life]) -> Samples:
        wear = np.concatenate([life.interpolated_wear() for life in lives])
        return Samples(wear, np.vstack([life.matrix(columns) for life in lives])).rows(np.isfinite(wear))

    own = samples([first])
    rest = samples(others)
    held_back = np.arange(len(own)) % 5 == 2
    parts = own.rows(~held_back), own.rows(held_back), rest.rows(rest.wear <= own.wear.max())
    low = parts[0].features.min(axis=0)
    span = np.ptp(parts[0].features, axis=0)
    return Split(columns, *(Samples(part.wear, (part.features - low) / span) for part in parts))


def _table_5(case: Case, split: Split, options: NetworkOptions) -> Iterator[Finding]:
    standard = split.units.standard(split.learned)
    test = split.same_life
    (figure, axes) = panels(2, 3)
    rows = []
    for (name, (rmse, mae, seconds)), panel in zip(TABLE_5.items(), [*axes[0], *axes[1]], strict=True):
        rng = np.random.default_rng(case.options.seed)
        ENSEMBLES[name](
            standard, None, replace(options, iterations=1, members=2), rng
        )  # imports are not timed
        trained, training_time = _timed(ENSEMBLES[name], standard, None, options, rng)
        members = split.units.restored(trained)
        predicted, running_time = _timed(members, test.wear)
        errors = test.features - predicted.mean(axis=0)
        elsewhere = split.other_lives.features - members(split.other_lives.wear).mean(axis=0)
        rows += [
            {
                "model": name,
                "measurement": k + 1,
                "paper_rmse": rmse[k],
                "rmse": _rms(errors[:, k]),
                "rmse_other_lives": _rms(elsewhere[:, k]),
                "paper_mae": mae[k],
                "mae": float(np.abs(errors[:, k]).mean()),
                "paper_seconds": seconds,
                "train_seconds": training_time,
                "run_ms": 1000 * running_time,
                "interval": len(predicted) > 1,
            }
            for k in range(len(split.columns))
        ]
        first = predicted[:, np.argsort(test.wear), 0]
        band = first.mean(axis=0)[:, None] + first.std(axis=0)[:, None] * [-Z_95, 0, Z_95]
        draw_band(panel, np.sort(test.wear), band, name)
        panel.plot(test.wear, test.features[:, 0], "k.", markersize=3)
        panel.set(title=name, xlabel="wear (µm)", ylabel=split.columns[0])
    note = (
        f"Learned from {case.lives[0].name}, with {options.iterations} iterations, {options.passes} dropout "
        f"passes and {options.members} members (the paper has 50, at a cost in proportion). Measurements: "
        f"{', '.join(split.columns)}, each scaled to 0..1. The paper has one screw, so its test data come "
        "from the life it learned from, as rmse and mae do here; rmse_other_lives is the honest figure. It "
        "states no scale for its features and no hardware: compare rankings, not sizes."
    )
    yield Table(f"table5_{case.name}", f"Table 5: ensembles, on {case.title}", rows, note)
    yield Plot(f"ensembles_{case.name}", f"Fig. 11: mean and model uncertainty, on {case.title}", figure)


def _table_6(case: Case, split: Split, options: NetworkOptions, iterations: list[int]) -> Table:
    rows = []
    standard = split.units.standard(split.learned)
    for count in iterations:
        rng = np.random.default_rng(case.options.seed)
        network = train_network("gru", standard, None, replace(options, iterations=count), rng)
        for passes, (picp, mpiw, seconds) in TABLE_6[count].items():
            members = split.units.restored(dropout_passes(network, replace(options, passes=passes), rng))
            error, dropout_sd, sd = _misses(members, split.learned, split.same_life)
            error_elsewhere, _, sd_elsewhere = _misses(members, split.learned, split.other_lives)
            rows.append(
                {
                    "iterations": count,
                    "passes": passes,
                    "paper_picp": picp,
                    "picp": _covered(error, sd),
                    "picp_dropout": _covered(error, dropout_sd),
                    "picp_other_lives": _covered(error_elsewhere, sd_elsewhere),
                    "paper_mpiw": mpiw,
                    "mpiw": 2 * Z_95 * sd.mean(),
                    "mpiw_dropout": 2 * Z_95 * dropout_sd.mean(),
                    "paper_seconds": seconds,
                    "run_ms": 1000 * _timed(members, split.same_life.wear)[1],
                }
            )
    note = (
        "Coverage (PICP) and width (MPIW) of 95% intervals, over the three measurements. picp and mpiw use "
        "σ² + ε², with ε² from the training residuals as in the paper; the dropout columns use σ² alone. "
        "picp_other_lives puts the same intervals to lives that the network has not seen."
    )
    return Table(f"table6_{case.name}", f"Table 6: MC-GRU's intervals, on {case.title}", rows, note)


def _misses(members: Members, learned: Samples, test: Samples) -> tuple[Floats, Floats, Floats]:
    """At each test sample: the error, σ, and √(σ² + ε²)."""
    grid = np.linspace(learned.wear.min(), learned.wear.max(), 64)
    fitted = members(learned.wear)
    predicted = members(test.wear)
    noise = measurement_variance(
        learned.wear, learned.features - fitted.mean(axis=0), fitted.var(axis=0), grid
    )
    variance = predicted.var(axis=0)
    return (
        test.features - predicted.mean(axis=0),
        np.sqrt(variance),
        np.sqrt(variance + look_up(test.wear, grid, noise)),
    )


def _covered(error: Floats, sd: Floats) -> float:
    return float(np.mean(np.abs(error) <= Z_95 * sd))


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _timed(function: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    """The result, and the CPU seconds that it took."""
    started = process_time()
    return function(*arguments), process_time() - started
