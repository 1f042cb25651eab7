"""A small simulated shop, and its records as a dataset."""

from functools import cache

from wearcast.tasks.dataset.dataset import load_dataset
from wearcast.tasks.one_shot.arguments import settings_and_records
from wearcast.tasks.templates.shop import simulate_shop


@cache
def _tables():
    return simulate_shop(seed=3, machines=4, days=260)


def shop():
    """Its readings, work orders and truth."""
    return [_tables()[name].copy() for name in ("readings", "work_orders", "truth")]


def cutters_alone(days=60):
    """The readings and the cutters' work orders of its first days, as if each machine were one part."""
    readings, orders, _ = shop()
    until = readings["timestamp"].iloc[8 * 4 * days]
    orders = orders[(orders["component"] == "cutter") & (orders["date"] <= until)]
    return readings[readings["timestamp"] <= until], orders.drop(columns="component")


def shop_dataset(readings, orders, settings=None, **data):
    chosen, records = settings_and_records(settings, {"events": orders, **data})
    return load_dataset(readings, None, chosen, records)
