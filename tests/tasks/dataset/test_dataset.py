"""History beside fleet: columns, outcomes, attributes and kinds."""

import unicodedata

import numpy as np
import pandas as pd
import pytest

from support.records import dataset_of, ends, table
from wearcast import InputError

FLEET = table("asset,time,rms|f,0,1|f,5,2")


def lives(times, **columns):
    return pd.DataFrame({"asset": "A", "time": times, **(columns or {"wear": np.arange(len(times))})})


def said(dataset):
    return " ".join(dataset.warnings)


def test_the_fleet_follows_the_historys_columns():
    history = lives([0, 1], crack=[1, 2], RMS=[3, 4], lab=[5, 6])
    dataset = dataset_of(lives([0], **{"rms ": 3, "new": 1}), history, wear="crack")
    assert dataset.kinds[""].wear_is_offline
    assert list(dataset.history[0].sensors) == ["RMS"] and dataset.fleet[0].sensors["RMS"] == [3]
    assert "'lab'" in dataset.warnings[0] and "'new'" in dataset.warnings[1]
    assert not dataset_of(history, history, wear="crack").kinds[""].wear_is_offline


def test_the_fleet_keeps_time_as_history_does():
    history = table("asset,cycles,wear|h,0,0|h,900,9")
    assert dataset_of(table("asset,time,cycles,wear|f,9.5,95,1"), history).fleet[0].time == [95]


def test_a_threshold_finds_the_only_column_or_asks():
    one = lives([0, 1], crack=[1, 2])
    two = lives([0, 1], crack=[1, 2], rms=[3, 4])
    dataset = dataset_of(one, one, 5)
    assert list(dataset.fleet[0].wear) == list(dataset.history[0].wear) == [1, 2]
    with pytest.raises(InputError, match="--wear"):
        dataset_of(two, two, 5)
    with pytest.raises(InputError, match="same names"):
        dataset_of(one.rename(columns={"crack": "length"}), one, 5)


def test_a_spoiled_life_is_left_out_of_history_aloud():
    dataset = dataset_of(lives([0]), pd.concat([lives([0, 1]), lives([0, 0]).assign(asset="B")]))
    assert [life.name for life in dataset.history] == ["A"] and "'B' is left out of history" in said(dataset)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("failed", "0 1 0 0"),
        ("Failure", "1 1 0 0"),
        ("event", "no yes no no"),
        ("status", ". Broken . removed"),
        ("status", "running failed running running"),
        ("censored", "0 0 0 1"),
        ("censored", "0 0 1 1"),
        ("failed", "TRUE TRUE FALSE FALSE"),
        ("outcome", "censored failed censored censored"),
    ],
)
def test_an_outcome_is_read_in_its_usual_spellings_and_is_no_sensor(heading, cells):
    history = table("asset,time,rms|a,0,1|a,7,2|b,0,1|b,9,2").assign(**{heading: cells.split()})
    dataset = dataset_of(FLEET.assign(**{heading: "0"}), history)
    assert ends(dataset.history) == {"a": ("failed", 7), "b": ("suspended", 9)}
    assert list(dataset.history[0].sensors) == ["rms"] and not dataset.warnings


def test_an_outcome_in_the_users_words_and_with_a_mode():
    history = table("asset,time,rms,end,failure mode|a,0,1,,|a,7,2,kaputt,spalling|b,9,2,PM,|c,4,1,kaput,")
    dataset = dataset_of(FLEET, history, outcome="end", words={"Kaputt": "failed", "pm": "replaced"})
    assert [(life.outcome, life.mode) for life in dataset.history] == [
        ("failed", "spalling"),
        ("suspended", None),
    ]
    assert "'c' is left out of history: its outcome 'kaput' has no meaning" in said(dataset)
    with pytest.raises(InputError, match=r"'PM'.* has no known meaning.*--words"):
        dataset_of(FLEET, history, outcome="end")


@pytest.mark.parametrize(("cells", "remedy"), [("1 0 1 1", "--running"), ("1 1 1 2", "--words")])
def test_a_status_that_tells_something_else_is_neither_outcome_nor_sensor(cells, remedy):
    dataset = dataset_of(FLEET, lives(range(4), rms=1.0, status=cells.split()))
    assert ends(dataset.history) == {"A": (None, None)} and list(dataset.history[0].sensors) == ["rms"]
    assert remedy in said(dataset)


def test_a_failure_that_sets_in_ends_the_life_there():
    dataset = dataset_of(lives(range(9), rms=1.0, failed=[0, 0, 1, 0, 0, 0, 1, 1, 1]))
    assert ends(dataset.history) == {"A (life 1)": ("failed", 2), "A (life 2)": ("failed", 4)}
    assert not dataset.fleet


def test_with_history_nothing_is_learned_from_the_fleet():
    history = lives([0, 5], rms=1.0)
    fleet = table("asset,time,rms,failed|f,3,1,1|g,4,1,0")
    dataset = dataset_of(fleet, history)
    assert [life.name for life in dataset.history] == ["A"] and len(dataset.fleet) == 2
    assert "say that it failed" in dataset.assets("fleet")[0].note
    assert ends(dataset_of(fleet).history) == {"f": ("failed", 3), "g (in service)": ("suspended", 4)}


@pytest.mark.parametrize(
    "text",
    [
        "id,hours,status|1,70,failed|2,90,suspended",
        "lifetime,censored|70,0|90,1",
        "unit,installed,removed,status|1,2024-01-01,2024-03-11,failed|2,2023-12-12,,running",
    ],
)
def test_a_life_table_is_a_history(text):
    history = dataset_of(None, table(text)).history
    assert list(ends(history).values()) == [("failed", 70), ("suspended", 90)] and not history[0].sensors


def test_a_failure_found_at_an_inspection_keeps_the_last_age_known_working():
    history = dataset_of(None, table("unit,hours,last ok,failed|a,70,50,1|b,90,,1|c,60,40,0")).history
    assert [life.last_working for life in history] == [50, None, None]


def test_lives_that_end_together_look_suspended():
    def warnings(times, **columns):
        history = pd.DataFrame({"asset": [f"u{k}" for k in range(len(times))], "time": times, **columns})
        return said(dataset_of(None, history))

    assert "4 of 7 lives end at the age 1000" in warnings([420, 700, 910, 1000, 1000, 1000, 1000])
    assert not warnings([420, 700, 700, 700, 910, 1000, 1200])
    assert not warnings([420, 1000, 1000, 1000], failed=[1, 0, 0, 0])
    dated = table("asset,date|a,2024-01-01|b,2024-02-01|c,2024-03-01|a,2024-06-30|b,2024-06-30|c,2024-06-30")
    assert "3 of 3 lives end at the date 2024-06-30" in said(dataset_of(None, dated))


def test_categories_reach_both_sides_from_a_column_or_the_register():
    history = table("asset,time,Make,shift,serial no.|a,0,X,day,s1|a,5,,night,s1|b,4,X,day,s2|c,6,Y,day,s3")
    register = table("asset,site,bore,hours|a,north,30,5|b,north,40,4|c,south,40,6|f,west,50,1")
    dataset = dataset_of(table("asset,time,make|f,1,Z"), history, attributes=register)
    assert dataset.history[0].attributes == {"Make": "X", "site": "north"}
    assert dataset.fleet[0].attributes == {"Make": "Z", "site": "west"}
    assert {name: list(values) for name, values in dataset.history[0].sensors.items()} == {"bore": [30, 30]}
    assert "Not in the fleet, so not used: 'shift'" in said(dataset) and "'serial no.'" in said(dataset)


def test_a_word_that_appears_only_at_the_end_is_no_attribute():
    history = table("asset,time,remark|a,0,|a,5,noisy|b,0,|b,6,noisy")
    assert [life.attributes for life in dataset_of(None, history).history] == [{}, {}]


def test_each_kind_has_its_own_columns_and_threshold():
    history = table("asset,time,type,wear,rms,force|a,0,1,1,5,|a,9,1,8,6,|b,0,2,0.1,,7|b,4,2,0.4,,9")
    fleet = table("asset,time,type,wear,rms,force|f,1,1,2,5,|g,1,2,,,8|h,1,,2,5,")
    dataset = dataset_of(fleet, history, 7, by="Type", thresholds={"2": 0.3})
    kinds = {
        name: (
            list(kind.history[0].sensors),
            kind.options.threshold,
            kind.wear_is_offline,
            kind.fleet[0].name,
        )
        for name, kind in dataset.kinds.items()
    }
    assert kinds == {"1": (["rms"], 7, False, "f"), "2": (["force"], 0.3, True, "g")}
    assert "no single 'type'" in dataset.assets("fleet")[2].problem


def test_names_that_differ_only_in_normal_form_are_one_asset(tmp_path):
    composed, apart = (unicodedata.normalize(form, "Fräser") for form in ("NFC", "NFD"))
    (tmp_path / f"{apart}.csv").write_text("time,rms\n0,1\n")
    (tmp_path / "more.csv").write_text(f"asset,time,rms\n{composed},1,2\n{apart},2,3\n")
    dataset = dataset_of(tmp_path, events=table(f"asset,event,time|{apart},failed,3"))
    assert [(life.name, len(life), life.end) for life in dataset.history] == [(composed, 3, 3)]


def test_one_odd_cell_spoils_no_column_in_silence():
    history = table("unit,hours,status,make|a,70,failed,Aldor|b,90,suspended,ALDOR|c,60,3rd bearing,Aldor")
    dataset = dataset_of(None, history, attributes=table("asset,bore|a,30|b,40|c,about 30"))
    assert ends(dataset.history) == {"a": ("failed", 70), "b": ("suspended", 90)}
    assert "different values of 'make': 'ALDOR', 'Aldor'" in said(dataset)
    assert "'about 30' is no number, so 'bore' is taken as categories" in said(dataset)
