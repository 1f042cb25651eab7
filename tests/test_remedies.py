"""Where a message offers a flag, following the advice gives the right answer."""

from dataclasses import dataclass, field

import pytest

import wearcast
from wearcast import InputError

DAYS = "|".join(f"P,2024-01-{day:02} 06:00,{day}.5" for day in range(1, 21))
READINGS = f"asset,date,rms|{DAYS}"
ORDERS = "asset,event,date|P,installed,2024-01-01 06:00|P,renewed,2024-01-11 06:00"
CUT = [("P", "failed", 10), ("P", "in service", 9)]
ONE = [("P", "in service", 19)]
UNITS = [("a", "failed", 5), ("b", "suspended", 7), ("c", "failed", 9)]


@dataclass
class Case:
    """The message holds `advice`. With `remedy`, the lives are `expected` and nothing more is said of it."""

    advice: str
    remedy: dict
    expected: list
    files: dict
    options: dict = field(default_factory=dict)


def orders(advice, remedy, text, expected=CUT, readings=READINGS, **options):
    return Case(advice, remedy, expected, {"fleet": readings, "events": text}, options)


def readings(advice, remedy, text, expected=ONE, **options):
    return Case(advice, remedy, expected, {"fleet": text}, options)


def history(advice, remedy, text, expected=UNITS):
    return Case(advice, remedy, expected, {"history": text})


CASES = [
    history(
        "2=failed,1=suspended",
        {"words": {"2": "failed", "1": "suspended"}},
        "unit,hours,status|a,5,2|b,7,1|c,9,2",
    ),
    history("--outcome", {"outcome": "kaputt"}, "unit,hours,kaputt|a,5,1|b,7,0|c,9,1"),
    history(
        "--ignore",
        {"ignore": ["sealed"]},
        "unit,hours,sealed|a,5,1|b,7,0",
        [("a", "failed", 5), ("b", "failed", 7)],
    ),
    history(
        "such as 2=failed",
        {"words": {"2": "failed"}},
        "unit,hours,rms,status|a,1,0.5,1|a,5,0.7,2|b,7,0.6,1|c,9,0.9,2",
    ),
    history("--time", {"time": "km"}, "unit,km,cycles,failed|a,5,50,1|b,7,70,0|c,9,90,1"),
    orders(
        "'CM=replaced'",
        {"words": {"CM": "replaced"}},
        "asset,event,date|P,CM,2024-01-01 06:00|P,CM,2024-01-11 06:00|P,CM,2024-01-16 06:00",
        [("P", "suspended", 10), ("P", "suspended", 5), ("P", "in service", 4)],
    ),
    orders("asset=COLUMN", {"event_columns": {"asset": "Platz"}}, ORDERS.replace("asset", "Platz")),
    orders(
        "time=COLUMN",
        {"event_columns": {"time": "Closed"}},
        "asset,event,Opened,Closed|P,installed,2023-12-01,2024-01-01 06:00|P,renewed,2024-01-05,2024-01-11 "
        "06:00",
    ),
    orders(
        "as done, open or cancelled",
        {"words": {"Z1": "done", "Z2": "cancelled"}},
        "asset,event,date,status|P,installed,2024-01-01 06:00,Z1|P,renewed,2024-01-05 "
        "06:00,Z2|P,renewed,2024-01-11 06:00,Z1",
    ),
    orders(
        "--ignore",
        {"ignore": ["crew"]},
        "asset,event,date,crew|P,installed,2024-01-01 06:00,A|P,renewed,2024-01-11 06:00,B",
    ),
    orders(
        "--repeat-within) to 0",
        {"repeat_within": 0},
        f"{ORDERS}|P,renewed,2024-01-11 12:00",
        [("P", "failed", 10), ("P", "failed", 0.25), ("P", "in service", 8.75)],
    ),
    orders("--timezone", {"timezone": "UTC"}, ORDERS, readings=READINGS.replace(":00,", ":00Z,")),
    orders("--timezone", {"timezone": "UTC"}, ORDERS.replace(":00", ":00Z")),
    orders(
        "--tag-pattern",
        {"tag_pattern": "{asset}-{sensor}"},
        f"{ORDERS}|Q,installed,2024-01-01|R,installed,2024-01-01",
        readings=f"tag,date,value|{DAYS}".replace("P,", "P-rms,"),
    ),
    orders(
        "--counter",
        {"counter": "hours"},
        ORDERS,
        [("P", "failed", 100), ("P", "in service", 90)],
        readings="asset,date,hours,cycles|"
        + "|".join(f"P,2024-01-{k + 1:02} 06:00,{10 * k},{k}" for k in range(20)),
    ),
    readings("--good", {"good": ["0"]}, "asset,date,rms,quality|" + DAYS.replace(".5", ".5,0")),
    readings(
        "--day-first",
        {"day_first": True},
        "asset,date,rms|P,01/02/2024,1|P,03/02/2024,2",
        [("P", "in service", 2)],
    ),
    readings(
        "--decimal", {"decimal": ","}, "asset;hours;rms|P;1.000;1|P;2.000;2", [("P", "in service", 2000)]
    ),
    readings(
        "--asset",
        {"asset": "rig"},
        "hours,rig,crew,rms|1,A,x,1|1,B,y,2",
        [("A", "in service", 1), ("B", "in service", 1)],
    ),
    readings(
        "--running",
        {"running": "state", "age": "running", "time_unit": "days"},
        "asset,date,rms,state|" + DAYS.replace(".5", ".5,on"),
        age="running",
    ),
    readings(
        "--timezone",
        {"timezone": "Europe/Berlin"},
        "asset,date,rms|P,2024-10-27 00:00,1|P,2024-10-27 02:00,2|P,2024-10-27 02:00,3|P,2024-10-27 05:00,4",
        [("P", "in service", 0.25)],
    ),
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: next(iter(case.remedy)))
def test_following_the_advice_gives_the_right_lives(tmp_path, case):
    paths = {name: tmp_path / f"{name}.csv" for name in case.files}
    for name, text in case.files.items():
        paths[name].write_text(text.replace("|", "\n") + "\n")
    try:
        message = " ".join(wearcast.check(**paths, **case.options).warnings)
    except InputError as refusal:
        message = str(refusal)
    assert case.advice in message
    found = wearcast.check(**paths, **case.options | case.remedy)
    assert list(found.lives[["asset", "outcome", "age"]].itertuples(index=False, name=None)) == case.expected
    assert not [warning for warning in found.warnings if case.advice in warning and "role" not in warning]
    assert "has no effect" not in " ".join(found.warnings)
