"""`wearcast backtest`: how the methods would have done on lives that they did not see."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wearcast.cli._flags import Changes, cost_flags, data_flags, flag, model_flags, split_names, with_flags
from wearcast.cli._one_shot import (
    check_methods,
    check_outputs,
    inputs_of,
    remarks_shown,
    settings_from,
)
from wearcast.models.decisions.costs import Costs
from wearcast.models.methods import METHODS

if TYPE_CHECKING:
    import pandas as pd

    from wearcast.models.core.options import Options

EXAMPLES = """\b
Examples:
  wearcast backtest history.csv --wear crack_mm --threshold 50
  wearcast backtest history.csv --method pf,wiener-smc --out scores.csv --plots plots/
  wearcast backtest cutters/ --format phm2010 --threshold 150 --offline-wear \\
      --planned-cost 1 --failure-cost 10
"""
LEGEND = """
Errors are in the unit of time. A ratio under 1 beats `age`, which knows only the lifetimes.
Coverage is the share of true lives inside the 5 to 95% interval, and should be near 0.9."""


def register(app: typer.Typer) -> None:
    app.command(epilog=EXAMPLES)(backtest)


@with_flags(model=model_flags, costs=cost_flags, reading=data_flags)
def backtest(
    history: Annotated[str, typer.Argument(metavar="HISTORY", help="Readings of lives that ended.")],
    *,
    method: Annotated[
        list[str] | None,
        flag("M,...", f"Compared with age: {', '.join(METHODS)}, MODULE:NAME. Default: auto."),
    ] = None,
    model: "Options",
    folds: Annotated[int, typer.Option(metavar="N", min=2, help="Groups of lives held out in turn.")] = 4,
    offline_wear: Annotated[
        bool, typer.Option("--offline-wear", help="Hide the wear of held-out lives, leaving their sensors.")
    ] = False,
    out: Annotated[Path | None, flag("FILE", "Write the scores as CSV; - is standard output.")] = None,
    plots: Annotated[Path | None, flag("DIR", "Draw forecasts, errors and calibration there.")] = None,
    costs: Costs,
    reading: Changes,
) -> None:
    """Compare methods on held-out lives, always beside `age`.

    With costs, also replay the policy of replacing on each method's word.
    """
    methods = split_names(method) or ("auto",)
    check_methods(methods)
    check_outputs([out], inputs_of(reading, history))
    check_outputs([plots and plots / "rul.png"], [])

    import pandas as pd

    import wearcast
    from wearcast.tasks.output.csv_files import write_csv
    from wearcast.tasks.output.terminal import print_remark

    settings = settings_from(reading, model=model, costs=costs) | {"backtest": {"folds": folds}}
    with remarks_shown():
        scores = wearcast.backtest(
            history, methods=methods, plots=plots, settings=settings, wear_is_offline=offline_wear
        )
    policies = pd.DataFrame(scores.attrs.get("policies", []))
    if costs.priced and policies.empty:
        print_remark("warning: comparing replacement policies needs at least three lives that failed.")
    keys = [name for name in ("kind", "method") if name in scores]
    if out:
        write_csv(
            scores if policies.empty else scores.drop(columns="lives").merge(policies, "right", keys), out
        )
    else:
        _show(scores, policies)


def _show(scores: "pd.DataFrame", policies: "pd.DataFrame") -> None:
    from wearcast.tasks.output.terminal import print_table

    for kind, own in scores.groupby("kind") if "kind" in scores else [("", scores)]:
        figures = own.drop(columns="kind", errors="ignore").set_index("method").astype(float)
        print_table(figures.T.reset_index(names="score"), str(kind))
    print(LEGEND)
    if not policies.empty:
        print()
        print_table(
            policies.rename(columns={"method": "replace by"}), "Replacement policies on the same lives"
        )
