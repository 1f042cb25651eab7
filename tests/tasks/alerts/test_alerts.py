import json
import subprocess
import sys
import time
from email.utils import formatdate

import numpy as np
import pandas as pd
import pytest

from support.loopback import dead_port, mail_server, webhook
from wearcast import InputError
from wearcast.tasks.alerts import sending as alerts
from wearcast.tasks.alerts.messages import about_assets, about_run, as_text
from wearcast.tasks.alerts.sending import Delivery, send_alerts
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
        "import sys, pathlib, pandas; from wearcast.tasks.alerts.sending import *\n"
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


def test_a_message_that_is_too_large_is_split(hook, send):
    hook.answers += [413, 200, 413]
    assert send(a="urgent", b="urgent", c="urgent", d="urgent") == Delivery(sent=4)
    assert reported(hook) == [list("abcd"), list("ab"), list("cd"), ["c"], ["d"]]
    assert len({message["id"] for message in hook.received}) == 5


@pytest.mark.parametrize("answer", [400, 413])
def test_a_message_that_is_refused_is_set_aside_and_shown(hook, send, tmp_path, answer):
    hook.answers.append(answer)
    assert "set aside" in send(a="urgent").problem
    assert send(a="urgent", b="urgent") == Delivery(sent=1)
    assert reported(hook) == [["a"], ["b"]]
    assert ["a (urgent)" in line and str(answer) in line for line in alerts.undelivered(tmp_path)] == [True]


def test_a_message_that_breaks_the_receiver_holds_up_no_other(hook, send):
    hook.answers += [500] * 6
    send(a="urgent")
    assert send(a="urgent", b="urgent").sent == 1
    assert reported(hook)[-1] == ["b"]


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_honoured_within_a_run_and_across_runs(hook, send, monkeypatch, as_date):
    now = float(int(time.time()))
    pauses = []
    monkeypatch.setattr(time, "time", lambda: now)
    monkeypatch.setattr(alerts.time, "sleep", pauses.append)
    for seconds in (7, 600):
        hook.answers.append(
            (429, {"Retry-After": formatdate(now + seconds, usegmt=True) if as_date else str(seconds)})
        )
    assert "429" in send(a="urgent").problem
    assert "pause" in send(a="urgent").problem
    assert (pauses, len(hook.received)) == ([7], 2)
    now += 601
    assert send(a="urgent") == Delivery(sent=1)


@pytest.mark.parametrize(
    ("name", "value"),
    [("SSL_CERT_FILE", "/no/such.pem"), ("all_proxy", "socks4://127.0.0.1:1"), ("http_proxy", "http://[")],
)
def test_no_setting_of_the_network_stops_a_webhook_on_this_machine(hook, send, monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    assert send(a="urgent") == Delivery(sent=1)


def test_a_webhook_elsewhere_goes_through_the_proxy_and_a_broken_one_is_no_crash(hook, tmp_path, monkeypatch):
    options = AlertOptions("http://receiver.invalid/hook", retries=0)
    monkeypatch.setenv("http_proxy", "socks4://127.0.0.1:1")
    assert "proxy or certificate" in send_alerts(fleet(a="urgent"), tmp_path, options).problem
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{hook.server_port}")
    assert send_alerts(fleet(a="urgent"), tmp_path, options) == Delivery(sent=1)


def test_mail_arrives_though_the_webhook_is_down_and_is_not_repeated(hook, tmp_path):
    table = fleet(**{"<b>pump-é": "urgent"}).assign(rul_p05=2.0, rul_p50=12.345, note="62% chance")
    with mail_server() as (port, inbox):
        url = f"mailto://127.0.0.1:{port}?from=wearcast@plant.test&to=planner@plant.test"
        options = AlertOptions(hook.url, retries=0, notify=(url,))
        hook.answers.append(503)
        assert "503" in send_alerts(table, tmp_path, options).problem
        assert send_alerts(table, tmp_path, options) == Delivery(sent=1)
    (mail,) = inbox
    assert mail["To"] == "planner@plant.test" and mail["Subject"].endswith("1 asset needs attention")
    assert (
        "<b>pump-é: urgent, life left 12.3 (2 to inf), 62% chance" in mail.get_body(["plain"]).get_content()
    )
    assert mail.get_content_type() == "text/plain"


def test_a_service_that_fails_or_is_mistyped_keeps_its_alert_and_its_secret(hook, tmp_path, monkeypatch):
    hook.answers.append(500)
    working = hook.url.replace("http", "json", 1)
    for url, words in (("slak://s3cret", "not one that Apprise knows"), (working, "did not take")):
        monkeypatch.setenv("WEARCAST_NOTIFY", url)
        problem = send_alerts(fleet(a="urgent"), tmp_path, AlertOptions(retries=0)).problem
        assert words in problem and "s3cret" not in problem
    assert send_alerts(fleet(a="urgent"), tmp_path, AlertOptions()) == Delivery(sent=1)
    assert hook.received[-1]["message"] == "a: urgent"


@pytest.mark.parametrize("field", ["to", "cc", "bcc"])
def test_a_refused_mail_address_costs_the_others_nothing(hook, tmp_path, field):
    def send(address, **statuses):
        others = f"to=planner@plant.test{',' if field == 'to' else f'&{field}='}{address}"
        url = f"mailto://127.0.0.1:{port}?from=wearcast@plant.test&{others}"
        return send_alerts(fleet(**statuses), tmp_path, AlertOptions(notify=(url,)))

    def read_by(address):
        return [mail.get_content().strip() for mail in inbox if mail["To"] == address]

    with mail_server(refused=["fiter@plant.test"]) as (port, inbox):
        assert "for fiter@plant.test" in send("fiter@plant.test", a="urgent").problem
        send("fiter@plant.test", a="urgent", b="failed")
        assert read_by("planner@plant.test") == ["a: urgent", "b: failed"]
        assert send("fitter@plant.test", a="urgent", b="failed").problem is None
    assert read_by("planner@plant.test") == read_by("fitter@plant.test") == ["a: urgent", "b: failed"]


@pytest.mark.parametrize(("longest", "ending"), [(2000, "pump-39 (urgent): see"), (300, " more: see")])
def test_a_text_too_long_for_a_chat_service_goes_in_fewer_words(hook, tmp_path, longest, ending):
    hook.longest = longest
    options = AlertOptions(notify=(hook.url.replace("http", "json", 1),))
    table = fleet(**{f"pump-{k}": "urgent" for k in range(40)}).assign(note="a long remark " * 10)
    assert send_alerts(table, tmp_path, options) == Delivery(sent=40)
    assert send_alerts(fleet(late="failed"), tmp_path, options) == Delivery(sent=1)
    first, second = (message["message"] for message in hook.received)
    assert first.startswith("pump-0 (urgent), pump-1") and ending in first
    assert second == "late: failed"


@pytest.mark.parametrize("longest", [140, 160, 2000])
def test_every_text_fits_the_length_that_is_asked_for(longest):
    rows = [{"asset": "x" * 300 * k + "pump", "status": "urgent", "note": "hot " * 50} for k in range(20)]
    messages = [about_assets(some, "plant" * 50) for some in (rows, rows[:1], rows[-1:])]
    for message in [*messages, about_run("run failed", "cause " * 1000, "plant")]:
        title, body = as_text(message, longest)
        assert body and len(f"{title}\r\n{body}") <= longest


def test_messages_that_keep_failing_hold_up_neither_new_ones_nor_each_other(hook, tmp_path):
    def send(**statuses):
        options = AlertOptions(retries=0, notify=(hook.url.replace("http", "json", 1),))
        return send_alerts(fleet(**statuses), tmp_path, options)

    hook.longest = 0
    for name in ("bad-1", "bad-2", "bad-3", "bad-4", "a"):
        send(**{name: "urgent"})
    hook.longest = len("b: urgent")
    send(b="urgent")
    assert "b: urgent" in [message["message"] for message in hook.received]
    send()
    assert sorted(message["message"] for message in hook.received) == ["a: urgent", "b: urgent"]
