"""When the whole fleet moves at once, the forecasts that rest on it are marked. No forecast is changed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearcast.models.core.lives import Life
from wearcast.models.preparation.fleet_shift import FEWEST_MACHINES, STRETCHES, Series, Shift, find_shift
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.tasks.dataset.assets import Asset
from wearcast.tasks.dataset.summary import ALL
from wearcast.tasks.output.shift_column import SHIFT_COLUMN
from wearcast.tasks.readers.clock import timestamp

MOST_MACHINES = 40  # of each kind, which stand for the rest
FAST = 2 * STRETCHES[-1]  # of another kind's life: the wear of such parts averages out over a stretch
RANGE_AS_MOVE = 0.5  # of history's range, for a sensor that has no steady trend

ReadLives = Callable[[Sequence[str]], Sequence[Life]]


@dataclass(frozen=True)
class _Found:
    shift: Shift
    assets: Sequence[Asset]  # whose readings were judged


def with_fleet_shift(
    table: pd.DataFrame,
    assets: Sequence[Asset],
    read_lives: ReadLives,
    prognosers: Mapping[str, Prognoser],
    timezone: str | None,
) -> pd.DataFrame:
    """`read_lives` gives the lives of the assets that it is asked for, as far as they were forecast."""
    # A model with no history has learned no pace of wear to set a change against.
    learned = {kind: one for kind, one in prognosers.items() if one.preparation.steps}
    found: dict[str, _Found] = {}
    for sensor, one in _shifts(assets, read_lives, learned):
        found.setdefault(sensor, one)
    if not found:
        return table
    spared = {
        sensor: {asset.key for asset, is_so in zip(one.assets, one.shift.is_spared, strict=True) if is_so}
        for sensor, one in found.items()
    }
    resting = {
        asset.asset: [name for name in found if name in model.columns and asset.key not in spared[name]]
        for asset in assets
        if asset.readings and (model := learned.get(asset.kind or ALL))
    }
    sensors = table["asset"].map(lambda name: " and ".join(resting.get(name, ())))
    is_marked = (sensors != "") & table["rul_p50"].gt(0)
    if not is_marked.any():
        return table
    marks = "it rests on a shift in " + sensors + " that the fleet shares, and may be wrong"
    notes = (table["note"] + "; " + marks).str.removeprefix("; ")
    words = _in_words(found, int(is_marked.sum()), timezone)
    return table.assign(
        note=notes.where(is_marked, table["note"]), **{SHIFT_COLUMN: np.where(is_marked, words, "")}
    )


def _shifts(
    assets: Sequence[Asset], read_lives: ReadLives, prognosers: Mapping[str, Prognoser]
) -> Iterator[tuple[str, _Found]]:
    """By sensor. The kinds that live longest come first, since they have the longest records."""
    for kind, model in sorted(prognosers.items(), key=lambda pair: (-pair[1].typical_life, pair[0])):
        own = [one for one in assets if (one.kind or ALL) == kind and one.clock != "age" and one.readings > 1]
        own = sorted(own, key=lambda asset: asset.asset)[:: len(own) // (MOST_MACHINES + 1) + 1]
        moves = _moves(model, prognosers)
        if len(own) < FEWEST_MACHINES or not moves:
            continue
        lives = {life.name: life for life in read_lives([asset.asset for asset in own]) if len(life)}
        pairs = [(asset, _levelled(lives[asset.asset], model)) for asset in own if asset.asset in lives]
        paces = [asset.seconds_per_age(life.time[-1]) for asset, life in pairs]
        life_length = model.typical_life * float(np.median(paces or [np.inf]))
        for sensor, move in moves.items() if np.isfinite(life_length) else ():
            read = [
                (asset, one) for asset, life in pairs if len((one := _series(asset, life, sensor))[0]) > 1
            ]
            if shift := find_shift([series for _, series in read], move, life_length):
                yield sensor, _Found(shift, [asset for asset, _ in read])


def _moves(model: Prognoser, prognosers: Mapping[str, Prognoser]) -> dict[str, float]:
    """Over a life, of the sensors that this kind can judge: its own, and those of quickly changed parts."""
    slow = [one for one in prognosers.values() if one.typical_life >= FAST * model.typical_life]
    fast = [one for one in prognosers.values() if one.typical_life < FAST * model.typical_life]
    # The replacement of all screws in one shutdown must not look like a shift to the spindles.
    of_others = {name for one in slow for name in _own_moves(one)}
    moves = {name: move for one in fast for name, move in _own_moves(one).items() if name not in of_others}
    return moves | _own_moves(model)


def _own_moves(model: Prognoser) -> dict[str, float]:
    steps = model.preparation.steps
    dropouts = model.preparation.dropouts
    if not (steps and dropouts):
        return {}
    ranges = dict(zip(dropouts.columns, RANGE_AS_MOVE * (dropouts.high - dropouts.low)[1:], strict=True))
    moves = ranges | dict(zip(steps.columns, steps.moves[1:], strict=True))
    read = [score.name for score in model.ranking if score.usable and score.name in model.columns]
    return {name: float(moves[name]) for name in read if name in moves}


def _levelled(life: Life, model: Prognoser) -> Life:
    """Without dropouts, and with conditions and regimes taken out."""
    dropouts = model.preparation.dropouts
    correction = model.preparation.correction
    life = dropouts.apply(life, None)[0] if dropouts else life
    return correction.apply(life) if correction else life


def _series(asset: Asset, life: Life, sensor: str) -> Series:
    values = life.matrix([sensor])[:, 0]
    ages = life.time[np.isfinite(values)]
    dates = np.array(list(map(asset.file_time, ages))) if asset.ages else asset.zero + asset.tick * ages
    return dates, values[np.isfinite(values)]


def _in_words(found: Mapping[str, _Found], marked: int, timezone: str | None) -> str:
    def one_shift(sensor: str, shift: Shift, asset: Asset) -> str:
        start, stop = (
            f"{timestamp(round(t), asset.clock, timezone):%Y-%m-%d}" for t in (shift.start, shift.stop)
        )
        size = f"{abs(shift.change / shift.level):.0%}" if shift.level > 0 else f"{abs(shift.change):.3g}"
        when = f"on {start}" if shift.start == shift.stop else f"between {start} and {stop}"
        count = f"{shift.is_shared.sum()} of {shift.is_shared.sum() + shift.is_spared.sum()} machines"
        return f"{sensor} {'rose' if shift.change > 0 else 'fell'} by {size} {when} ({count} examined)"

    shifts = "; ".join(one_shift(sensor, one.shift, one.assets[0]) for sensor, one in sorted(found.items()))
    rest = "1 forecast rests" if marked == 1 else f"{marked:,} forecasts rest"
    return (
        f"The whole fleet has moved, too quickly for wear: {shifts}. {rest} on it. Find the cause before you "
        "replace or order parts. If the sensors now read on a new scale, add the event `recalibrated`."
    )
