"""Deng et al. 2020: Tables 5 and 6, and the short and long forecasts of Fig. 12.

The paper's data are not public, so the experiments run on simulated ball screws and on real cutters.
"""

from collections.abc import Iterator
from pathlib import Path

from wearcast.models.core.errors import InputError
from wearcast.tasks.reproduce.deng.cases import cutters, screws
from wearcast.tasks.reproduce.deng.forecasts import forecast_findings
from wearcast.tasks.reproduce.deng.measurement import measurement_findings
from wearcast.tasks.reproduce.findings import Finding


def run(data: Path | None, quick: bool) -> Iterator[Finding]:
    cases = [screws(quick)]
    try:
        cases.append(cutters(data, quick))
    except InputError as cause:
        yield f"The real-data part is skipped. {cause}"
    for case in cases:
        yield from measurement_findings(case, quick)
        yield from forecast_findings(case)
