"""One HTML file that needs no network. The same report gives the same bytes.

What must be read first is written here as HTML, so that it shows where scripts are blocked. The fleet table
and the charts are drawn in the browser, on demand, from embedded data.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from wearcast.models.decisions.spares import Spares
from wearcast.models.diagnosis.result import PARTS
from wearcast.tasks.core.files import replacing
from wearcast.tasks.output.conditions import is_watched
from wearcast.tasks.output.decisions import spares_for
from wearcast.tasks.output.shift_column import shift_in
from wearcast.tasks.planning.printing import expectation
from wearcast.tasks.report import wording
from wearcast.tasks.report.acting import ASSETS, script_source
from wearcast.tasks.report.agenda import agenda
from wearcast.tasks.report.changes import changes_since
from wearcast.tasks.report.content import Report
from wearcast.tasks.report.evidence import Evidence, evidence
from wearcast.tasks.report.fleet import fleet_data, sensors_shown
from wearcast.tasks.report.freshness import freshness
from wearcast.tasks.report.headline import headline
from wearcast.tasks.report.held_out import method_label
from wearcast.tasks.report.life_curves import life_curves
from wearcast.tasks.report.packing import plain
from wearcast.tasks.report.verdicts import VERDICTS, with_verdicts

STYLES = ("page.css", "fleet.css", "charts.css", "signals.css", "print.css")
SCRIPTS = (
    "text.js",
    "data.js",
    "chart.js",
    "machines.js",
    "table.js",
    "signals.js",
    "asset.js",
    "model.js",
    "age.js",
    "main.js",
)
ITEMS_AT_A_TIME = 1000


def write_report(report: Report, path: Path) -> None:
    with replacing(path) as temporary, temporary.open("wb") as file:
        file.writelines(_pieces(report))


def render(report: Report) -> str:
    return b"".join(_pieces(report)).decode()


@dataclass(frozen=True)
class Part:
    """What the page says of one model."""

    kind: str
    report: Report
    tested: Evidence | None

    @property
    def horizon(self) -> float | None:
        return _shared_horizon(self.report.table)

    @cached_property
    def spares(self) -> Spares:
        return spares_for(self.report.table, self.report.costs)

    @property
    def is_watched(self) -> bool:
        return is_watched(self.report.table)

    def data(self) -> dict[str, Any]:
        model = self.report.prognoser
        is_index = bool(model and model.uses_health_index)
        return {
            "kind": self.kind,
            "wearAxis": wording.wear_axis(self.report.wear_unit, is_index),
            "failureLevel": plain(model.failure_level) if model else None,
            "healthIndex": is_index,
            "sensors": sensors_shown(self.report),
            "backtest": self.tested.curves if self.tested else [],
            "lives": life_curves(self.report),
        }


def _pieces(report: Report) -> Iterator[bytes]:
    """The page of a large fleet is never held whole."""
    table = with_verdicts(report)
    parts = [Part(kind, own, evidence(own)) for kind, own in report.parts().items()]
    unit = wording.time_unit(report.time_unit, report.time_basis)
    horizon = _shared_horizon(table)
    models = [part.data() for part in parts]
    data = fleet_data(report, table, {model["kind"]: model["sensors"] for model in models}) | {
        "unit": unit,
        "horizon": horizon,
        "watched": is_watched(table),
        "verdictNames": VERDICTS,
        "faultNames": PARTS,
        "models": models,
        "signals": dict(report.signals),
    }
    cautions = [
        f"{part.kind}: {caution}" if part.kind else caution
        for part in parts
        for caution in (part.tested.cautions() if part.tested else ())
    ]
    record = report.track_record
    cautions[:0] = filter(None, [shift_in(report.table), record.shortfall() if record else None])
    script = '"use strict";\n' + _joined(SCRIPTS)
    template = _templates().get_template("page.html")
    html = template.generate(
        report=report,
        parts=parts,
        cautions=cautions,
        unit=unit,
        horizon=horizon,
        counts=table["verdict"].value_counts().to_dict(),
        headline=headline(table, horizon, unit),
        freshness=freshness(report),
        agenda=agenda(table, report.plan, unit),
        watched=is_watched(table),
        changes=changes_since(table, report.earlier, report.ended),
        release=version("wearcast"),
        style=Markup(_joined(STYLES)),
        data=_embedded(data),
        script=Markup(script),
        script_source=Markup(script_source(script)),
    )
    # A file name that was not valid UTF-8 must not stop the page.
    return (piece.encode(errors="replace") for piece in html)


def _shared_horizon(table: pd.DataFrame) -> float | None:
    horizons = table["horizon"].dropna().unique()
    return float(horizons[0]) if len(horizons) == 1 else None


def _joined(names: tuple[str, ...]) -> str:
    return "\n".join((ASSETS / name).read_text(encoding="utf-8") for name in names)


def _embedded(data: Any) -> Iterator[Markup]:
    """As JSON. With no "<" in it, no name or note can end the script element that holds it."""
    if isinstance(data, dict) and data:
        for k, (name, value) in enumerate(data.items()):
            yield Markup(("," if k else "{") + _json(name) + ":")
            yield from _embedded(value)
        yield Markup("}")
    elif isinstance(data, list) and data:
        for k in range(0, len(data), ITEMS_AT_A_TIME):
            yield Markup(("," if k else "[") + _json(data[k : k + ITEMS_AT_A_TIME])[1:-1])
        yield Markup("]")
    else:
        yield Markup(_json(data))


def _json(data: Any) -> str:
    text = json.dumps(data, separators=(",", ":"), allow_nan=False, ensure_ascii=False)
    return text.replace("<", "\\u003c")


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        number=wording.number,
        rough=wording.rough,
        horizon=wording.horizon,
        exact_date=wording.exact_date,
        percent=wording.percent,
        chance=wording.chance,
        count=wording.count,
        method=method_label,
    )
    environment.globals.update(verdict_names=VERDICTS, expectation=expectation, inf=float("inf"))
    return environment
