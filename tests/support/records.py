"""Tidy lives, rewritten as a plant would have recorded them."""

import io
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearcast.tasks.dataset.dataset import load_dataset
from wearcast.tasks.one_shot.arguments import settings_and_records

START = pd.Timestamp("2023-01-02 06:00")


def dataset_of(fleet, history=None, threshold=None, **data):
    settings, records = settings_and_records(None, data, model={"threshold": threshold})
    return load_dataset(fleet, history, settings, records)


def table(text):
    """From CSV whose rows end in `|`. Every cell stays text, as in a file."""
    return pd.read_csv(io.StringIO(text.replace("|", "\n")), dtype=str)


def ends(lives):
    return {life.name: (life.outcome, life.end) for life in lives}


def hours(values):
    return pd.to_timedelta(np.round(np.asarray(values, float) * 3600), "s")


@dataclass
class Plant:
    history: pd.DataFrame  # the tidy tables, with `time` in hours
    fleet: pd.DataFrame
    log: pd.DataFrame  # machine, date, age, and the sensors
    orders: pd.DataFrame  # asset, event, date
    sensors: list


def plant_of(lives, random, machines=3):
    """`lives` have `asset`, `time` and sensors. They follow one another on machines."""
    sensors = list(lives.columns.drop(["asset", "time"]))
    names = random.permutation(lives["asset"].unique())
    history = []
    fleet = []
    log = []
    orders = []
    for number, own in enumerate(np.array_split(names, machines)):
        machine = f"M{number}"
        now = START + hours([random.integers(500)])[0]
        for k, name in enumerate(own, start=1):
            rows = lives[lives["asset"] == name].drop(columns="asset")
            is_last = k == len(own)
            fails = k == 1 or random.random() < 0.7
            rows = rows if fails and not is_last else rows.head(int(len(rows) * random.uniform(0.5, 0.9)))
            label = f"{machine} (in service)" if is_last else f"{machine} (life {k})"
            history.append(rows.assign(asset=label, failed=int(fails and not is_last)))
            log.append(
                rows[sensors].assign(machine=machine, date=now + hours(rows["time"]), age=rows["time"])
            )
            orders.append((machine, "installed", now))
            now = log[-1]["date"].iloc[-1]
            if is_last:
                fleet.append(rows.assign(asset=machine))
            else:
                orders.append((machine, "failed" if fails else "suspended", now))
                now += hours([random.integers(2, 60)])[0]
    tables = (pd.concat(parts, ignore_index=True) for parts in (history, fleet, log))
    return Plant(*tables, pd.DataFrame(orders, columns=["asset", "event", "date"]), sensors)


def _long(plant, random):
    rows = plant.log.drop(columns="age").melt(["machine", "date"], var_name="sensor").dropna()
    return rows.sample(frac=1, random_state=random)


def dated(plant, random):
    return plant.log.drop(columns="age"), {}


def long(plant, random):
    return _long(plant, random), {}


def tag_map(plant, random):
    rows = _long(plant, random)
    tags = rows[["machine", "sensor"]].drop_duplicates()
    tags["tag"] = [f"FI-{k:03}.PV" for k in range(len(tags))]
    return rows.merge(tags)[["tag", "date", "value"]], {"tags": tags}


def tag_pattern(plant, random):
    rows = _long(plant, random)
    tagged = rows[["date", "value"]].assign(TagName="site/" + rows["machine"] + "." + rows["sensor"])
    return tagged, {"tag_pattern": "*/{asset}.{sensor}"}


def wide(plant, random):
    rows = _long(plant, random)
    rows["tag"] = rows["machine"] + ":" + rows["sensor"]
    return rows.pivot(index="date", columns="tag", values="value").reset_index(), {
        "tag_pattern": "{asset}:{sensor}"
    }


def staggered(plant, random):
    """Sensors are read a second apart, and the last of them on the hour."""
    rows = _long(plant, random)
    early = rows["sensor"].map({name: k for k, name in enumerate(sorted(plant.sensors, key="wear".__ne__))})
    return rows.assign(date=rows["date"] - pd.to_timedelta(early, "s")), {}


def on_change(plant, random):
    rows = _long(plant, random).sort_values("date").merge(plant.log[["machine", "date", "age"]])
    series = rows.groupby(["machine", "sensor"])
    is_news = (
        (series["value"].diff() != 0) | ~(series["age"].diff() > 0) | (rows["sensor"] == plant.sensors[0])
    )
    return rows[is_news | (rows["sensor"] == "wear")].drop(columns="age"), {}


def with_quality(plant, random):
    rows = _long(plant, random)
    junk = rows.sample(frac=0.05, random_state=random).assign(value=-9999.0, quality="Bad")
    return pd.concat([rows.assign(quality="Good"), junk]), {}


def counter_restarts(plant, random):
    return plant.log.rename(columns={"age": "hours"}), {}


def counter_runs_on(plant, random):
    """The machine's own counter, which stands while a part is changed."""
    log = plant.log
    starts = log.groupby("machine")["age"].diff().fillna(-1) < 0
    used = log["age"].diff().where(~starts, log["age"])
    # It is also read at each installation.
    fitted = log.loc[starts, ["machine"]].assign(date=log["date"] - hours(log["age"]), hours=0.0)
    rows = pd.concat([fitted, log.drop(columns="age").assign(hours=used)]).sort_values("date", kind="stable")
    rows["hours"] = 12_000 + rows.groupby("machine")["hours"].cumsum()
    return rows.melt(["machine", "date"], var_name="sensor").dropna(), {"counter": "hours"}


def with_stops(plant, random):
    """Each machine stands now and then, while the logger goes on and all that follows is put off."""
    log = plant.log.copy()
    orders = plant.orders.copy()
    stops = []
    for row in np.sort(random.choice(np.flatnonzero(log["age"].diff(-1) < 0), 12, replace=False)):
        machine = log.loc[row, "machine"]
        when = log.loc[row, "date"]
        length = hours([random.integers(5, 90)])[0]
        log.loc[(log["machine"] == machine) & (log["date"] > when), "date"] += length
        orders.loc[(orders["asset"] == machine) & (orders["date"] > when), "date"] += length
        stop = when + pd.Timedelta(minutes=10)
        noise = {name: 0.01 for name in plant.sensors if name != "wear"}
        stops += [
            {"machine": machine, "date": stop + share * length, "state": "OFF", **noise} for share in (0, 0.5)
        ]
        stops.append({"machine": machine, "date": stop + length, "state": "ON"})
    fitted = orders[orders["event"] == "installed"].rename(columns={"asset": "machine"}).drop(columns="event")
    rows = pd.concat([log.drop(columns="age"), pd.DataFrame(stops), fitted.assign(state="ON")])
    return rows.melt(["machine", "date"], var_name="sensor").dropna(), {"running": "state", "events": orders}


FORMS = (
    dated,
    long,
    tag_map,
    tag_pattern,
    wide,
    staggered,
    on_change,
    with_quality,
    counter_restarts,
    counter_runs_on,
    with_stops,
)


def rewritten(plant, form, random):
    """The export, and the settings that go with it."""
    export, data = form(plant, random)
    return export, {"events": plant.orders, "time_unit": "hours", **data}
