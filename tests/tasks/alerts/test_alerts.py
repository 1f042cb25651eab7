import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from support.loopback import dead_port, webhook
from wearcast import InputError
from wearcast.tasks.alerts import webhook as alerts
from wearcast.tasks.alerts.webhook import Delivery, send_alerts
from wearcast.tasks.settings.operations import AlertOptions


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setattr(alerts, "FIRST_PAUSE", 0.01)
    monkeypatch.delenv("WEARCAST_WEBHOOK", raising=False)
    with webhook() as server:
        yield server


@pytest.fixture
def send(hook, tmp_path):
    return lambda **statuses: send_alerts(fleet(**statuses), tmp_path, AlertOptions(hook.url, retries=2))


def fleet(**statuses):
    table = pd.DataFrame({"asset": list(statuses), "status": list(statuses.values())})
    return table.assign(rul_p95=np.inf, wear=np.nan)


def reported(hook):
    return [[row["asset"] for row in message["assets"]] for message in hook.received]


def test_an_asset_is_reported_once_however_it_hovers(hook, send):
    for status in ("ok", "plan", "urgent", "urgent", "plan", "unknown", "urgent", "failed"):
        send(a=status, b="ok")
    send(a="failed", b="failed")
    assert reported(hook) == [["a"], ["b"]]
    assert hook.received[0]["assets"] == [{"asset": "a", "status": "urgent", "rul_p95": "inf", "wear": None}]


def test_an_asset_that_recovers_can_be_reported_again(hook, send):
    assert [send(a=status).sent for status in ("urgent", "ok", "urgent")] == [1, 0, 1]


def test_a_failing_server_is_retried_under_one_key(hook, send):
    hook.answers += [503, 429]
    assert send(a="urgent") == Delivery(sent=1)
    assert len(hook.received) == 3
    assert {message["key"] for message in hook.received} == {hook.received[0]["id"]}


@pytest.mark.parametrize(("answers", "tries"), [([500] * 3, 3), ([404], 1)])
def test_an_undelivered_alert_goes_with_the_next_run(hook, send, answers, tries):
    hook.answers += answers
    delivery = send(a="urgent")
    assert (delivery.sent, len(hook.received)) == (0, tries)
    assert f"answered {answers[0]}" in delivery.problem and "s3cret" not in delivery.problem
    assert send(a="urgent") == Delivery(sent=1)
    assert send(a="urgent") == Delivery()
    assert len({message["id"] for message in hook.received}) == 1


def test_an_unreachable_server_does_not_fail_the_run(hook, tmp_path):
    with dead_port() as port:
        delivery = send_alerts(fleet(a="urgent"), tmp_path, AlertOptions(f"http://127.0.0.1:{port}"))
    assert "could not be reached" in delivery.problem


def test_a_kill_during_delivery_repeats_the_same_message(hook, send, tmp_path):
    script = (
        "import sys, pathlib, pandas; from wearcast.tasks.alerts.webhook import *\n"
        "table = pandas.DataFrame({'asset': ['a'], 'status': ['urgent']})\n"
        "send_alerts(table, pathlib.Path(sys.argv[1]), AlertOptions(sys.argv[2]))"
    )
    hook.answers.append(lambda: sender.kill())
    with subprocess.Popen([sys.executable, "-c", script, tmp_path, hook.url]) as sender:
        assert sender.wait() < 0
    send(a="urgent")
    send(a="urgent")
    first, second = hook.received
    assert first == second


def test_many_assets_share_messages_and_names_stay_text(hook, send):
    send(**{"<!channel>": "urgent"}, **{f"a{k}": "urgent" for k in range(600)})
    assert [len(names) for names in reported(hook)] == [500, 101]
    assert reported(hook)[0][0] == "<!channel>"
    assert "&lt;!channel&gt;" in hook.received[0]["text"] and "490 more" in hook.received[0]["text"]


def test_the_variable_stands_in_for_the_setting(hook, tmp_path, monkeypatch):
    assert send_alerts(fleet(a="urgent"), tmp_path, AlertOptions()) == Delivery()
    monkeypatch.setenv("WEARCAST_WEBHOOK", hook.url)
    assert send_alerts(fleet(a="urgent"), tmp_path, AlertOptions()) == Delivery(sent=1)


def test_a_damaged_record_alerts_again_and_a_newer_one_is_refused(send, tmp_path):
    send(a="urgent")
    record = tmp_path / ".wearcast" / "alerts.json"
    record.write_text('{"format_ver')
    assert send(a="urgent").sent == 1
    record.write_text(json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match="99"):
        send(a="urgent")
