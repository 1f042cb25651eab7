"""The likely bearing fault of each asset in service, from its latest recordings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from wearcast.models.core.errors import InputError
from wearcast.models.diagnosis.fleet import RECORDINGS_WANTED, likely_fault
from wearcast.models.features.bearing import FaultOrders
from wearcast.models.features.options import FeatureOptions
from wearcast.tasks.core.batches import Mapper, Progress, batched, run_jobs
from wearcast.tasks.intake.records import machinery_of
from wearcast.tasks.signals.series import Series, latest_alike, series_in_store, stored_places
from wearcast.tasks.store.assets import Asset
from wearcast.tasks.store.workspace import Workspace

ASSETS_PER_JOB = 10
NO_RECORDING = ("unknown", "There is no recording to examine.")
NO_BEARING = ("unknown", "Its bearing is not described, in the register or under `kinds`.")


@dataclass(frozen=True)
class _Case:
    asset: str
    series: Series
    orders: FaultOrders
    features: FeatureOptions


def likely_faults(
    workspace: Workspace,
    assets: Sequence[Asset],
    ages: Mapping[str, float],
    mapper: Mapper,
    progress: Progress,
) -> dict[str, tuple[str, str]]:
    """The fault and its evidence for each asset, using nothing after `ages`. Empty without a bearing."""
    machinery = machinery_of(workspace)
    if not machinery.has_bearings:
        return {}
    usable = {asset.asset: asset for asset in assets if not asset.problem}
    faults = dict.fromkeys((asset.asset for asset in assets), NO_RECORDING)
    cases = []
    for name, places in stored_places(workspace, list(usable.values()), ages, RECORDINGS_WANTED).items():
        try:
            features = machinery.features_of(usable[name].key[1], usable[name].kind)
        except InputError as cause:
            faults[name] = ("unknown", str(cause))
            continue
        if orders := features.fault_orders:
            cases.append(_Case(name, series_in_store(workspace, places), orders, features))
        else:
            faults[name] = NO_BEARING
    jobs = list(batched(cases, ASSETS_PER_JOB, lambda case: 0, 1))
    for found in run_jobs("Diagnosing", _diagnose_cases, jobs, mapper, progress):
        faults |= found
    return faults


def _diagnose_cases(cases: list[_Case]) -> dict[str, tuple[str, str]]:
    return {case.asset: _diagnose(case) for case in cases}


def _diagnose(case: _Case) -> tuple[str, str]:
    recordings = latest_alike(case.series, case.features)
    newest = recordings[-1]
    rpm = newest.rpm or case.features.rpm
    tacho = case.features.tacho
    if newest.rate is None or not (rpm or tacho):
        return "unknown", "Diagnosis needs the sampling rate (data.rate) and the shaft speed (features.rpm)."
    channels = [recording.channels for recording in recordings]
    return likely_fault(channels, newest.rate, rpm, case.orders, tacho, case.features.pulses)
