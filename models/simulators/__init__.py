"""Seeded simulated machines. They give raw signals, and the true wear and remaining life beside them."""

from dataclasses import dataclass, replace

from wearcast.models.core.errors import InputError, unknown_name
from wearcast.models.simulators import ballscrew, gearbox, milling
from wearcast.models.simulators.life import Rig, SimulatedLife

SIMULATORS: dict[str, Rig] = {"ballscrew": ballscrew.RIG, "milling": milling.RIG, "gearbox": gearbox.RIG}


@dataclass(frozen=True)
class Fleet:
    history: list[SimulatedLife]  # failed or suspended, with their offline wear
    in_service: list[SimulatedLife]  # never inspected


def simulate_fleet(kind: str, seed: int = 0) -> Fleet:
    if kind not in SIMULATORS:
        raise unknown_name("simulator", kind, SIMULATORS)
    if seed < 0:
        raise InputError(f"The simulation's seed must be 0 or more, not {seed}.")
    rig = SIMULATORS[kind]
    count = rig.failed + len(rig.suspended_at) + len(rig.in_service_at)
    lives = (rig.life(f"{rig.asset}-{number + 1:02d}", seed) for number in range(count))
    failed = [next(lives) for _ in range(rig.failed)]
    suspended = [replace(_aged(next(lives), share), outcome="suspended") for share in rig.suspended_at]
    in_service = [replace(_aged(next(lives), share), inspections={}) for share in rig.in_service_at]
    return Fleet(failed + suspended, in_service)


def _aged(life: SimulatedLife, share: float) -> SimulatedLife:
    return life.until(share * life.failure_time)
