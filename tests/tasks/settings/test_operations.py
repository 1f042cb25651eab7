from datetime import timedelta

import pytest

from wearcast import InputError
from wearcast.flows.serving.access import Access
from wearcast.tasks.settings.operations import (
    AlertOptions,
    ClusterOptions,
    RegistryOptions,
    ScheduleOptions,
    interval_of,
)


def test_intervals():
    periods = [interval_of(text) for text in ("30s", "15m", "6 h", "7d", "0 6 * * *")]
    assert periods == [*(timedelta(seconds=s) for s in (30, 900, 21600, 604800)), None]


@pytest.mark.parametrize(
    ("section", "values", "message"),
    [
        (ScheduleOptions, {"evaluate": "hourly"}, "schedule.evaluate"),
        (ScheduleOptions, {"retrain": "0m"}, "schedule.retrain"),
        (ScheduleOptions, {"timezone": "Europe/Berln"}, "Did you mean 'Europe/Berlin'"),
        (RegistryOptions, {"name": "it's"}, "registry.name"),
        (RegistryOptions, {"promote_margin": 2}, "promote_margin"),
        (AlertOptions, {"webhook": "127.0.0.1/hook"}, "http://"),
        (ClusterOptions, {"address": "127.0.0.1:8786"}, "tcp://"),
        (ClusterOptions, {"address": "tcp://127.0.0.1:port"}, "cluster.address"),
    ],
)
def test_a_bad_setting_is_named(section, values, message):
    with pytest.raises(InputError, match=message):
        section(**values)


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "plant-server"])
def test_listening_beyond_loopback_needs_a_real_password(host):
    with pytest.raises(InputError, match="Set WEARCAST_PASSWORD"):
        Access(host, None)
    with pytest.raises(InputError, match="at least 12"):
        Access(host, "short")
    assert Access(host, "long enough to do").login == "wearcast:long enough to do"


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "::1"])
def test_loopback_needs_none(host):
    assert Access(host, None).login is None
