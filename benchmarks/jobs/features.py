"""Features of windows in memory, and of FEMTO's raw files."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from jobs import Timed, best_time

RATE = 25_600
SHARED = {
    "mean": "Mean",
    "rms": "Root mean square",
    "variance": "Variance",
    "skewness": "Skewness",
    "kurtosis": "Kurtosis",
    "peak_to_peak": "Peak to peak distance",
}


def _windows(count: int) -> np.ndarray:
    return np.random.default_rng(0).gamma(4, size=(count, 2560))


def wearcast_six(windows: int) -> Timed:
    from wearcast.models.features.moments import TIME_FEATURES, time_features

    signals = _windows(windows)
    seconds, found = best_time(lambda: time_features(signals))
    return seconds, found[:, [TIME_FEATURES.index(name) for name in SHARED]]


def tsfel_six(windows: int) -> Timed:
    """The windows go in as the channels of one window, which is several times quicker than as a list."""
    import tsfel

    known = tsfel.get_features_by_domain("statistical")["statistical"]
    wanted = {"statistical": {name: known[name] for name in SHARED.values()}}
    signals = _windows(windows).T
    seconds, found = best_time(lambda: tsfel.time_series_features_extractor(wanted, signals, RATE, verbose=0))
    values = found[[f"{k}_{name}" for k in range(windows) for name in SHARED.values()]].to_numpy()
    excess_to_plain = [3 * (name == "kurtosis") for name in SHARED]
    return seconds, values.reshape(windows, -1) + excess_to_plain


def wearcast_femto(folder: str) -> Timed:
    """From listing the files to the finished table of every default feature, on one thread."""
    from wearcast.tasks.dataset.load import load
    from wearcast.tasks.dataset.snapshot_features import snapshot_features
    from wearcast.tasks.settings.reading import ReadOptions

    unthreaded = partial(snapshot_features, mapper=map)
    seconds, table = best_time(lambda: load(folder, ReadOptions(format="femto"), featurize=unthreaded).table)
    return seconds, np.sort(table["horizontal_rms"].to_numpy())


def pyarrow_femto(folder: str, columns: Sequence[str] = ()) -> Timed:
    """Only the reading is timed: the files are listed before, and the tables are thrown away."""
    from pyarrow import Table, csv, float64

    files = sorted(Path(folder).rglob("acc_*.csv"))
    formats = [csv.ParseOptions(delimiter=";" if b";" in f.read_bytes()[:40] else ",") for f in files]
    options = csv.ReadOptions(use_threads=False, autogenerate_column_names=True)
    wanted = csv.ConvertOptions(include_columns=columns, column_types=dict.fromkeys(columns, float64()))

    def tables() -> Iterator[Table]:
        return (
            csv.read_csv(str(file), options, form, wanted) for file, form in zip(files, formats, strict=True)
        )

    seconds, _ = best_time(lambda: sum(len(table) for table in tables()))
    return seconds, np.sort([np.sqrt(np.mean(table["f4"].to_numpy() ** 2)) for table in tables()])
