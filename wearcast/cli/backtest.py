"""`wearcast backtest`: how the methods would have done on lives that they did not see."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wearcast.cli._flags import Format, cost_flags, flag, model_flags, reading_flags, split_names, with_flags
from wearcast.cli._one_shot import check_methods, check_outputs, describe
from wearcast.models.decisions.costs import Costs
from wearcast.models.methods import METHODS
from wearcast.tasks.settings.reading import ReadOptions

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


@with_flags(model=model_flags, costs=cost_flags, reading=reading_flags)
def backtest(
    history: Annotated[Path, typer.Argument(metavar="HISTORY", help="Readings of lives that ended.")],
    *,
    method: Annotated[
        list[str] | None, flag("M,...", f"Compared with age: {', '.join(METHODS)}. Default: auto.")
    ] = None,
    model: "Options",
    folds: Annotated[int, typer.Option(metavar="N", min=2, help="Groups of lives held out in turn.")] = 4,
    offline_wear: Annotated[
        bool, typer.Option("--offline-wear", help="Hide the wear of held-out lives, leaving their sensors.")
    ] = False,
    out: Annotated[Path | None, flag("FILE", "Write the scores as CSV; - is standard output.")] = None,
    plots: Annotated[Path | None, flag("DIR", "Draw forecasts, errors and calibration there.")] = None,
    costs: Costs,
    form: Format = "table",
    reading: ReadOptions,
) -> None:
    """Compare methods on held-out lives, always beside `age`.

    With costs, also replay the policy of replacing on each method's word.
    """
    methods = split_names(method) or ("auto",)
    check_methods(methods)
    check_outputs([out], [history])
    check_outputs([plots and plots / "rul.png"], [])
    reading.limits.check_filter(model.filter)

    import pandas as pd

    from wearcast.models.evaluation.backtest import backtest as hold_out
    from wearcast.tasks.core.batches import threaded
    from wearcast.tasks.dataset.lives import described_lives
    from wearcast.tasks.dataset.load import leave_out_problems, load_lives
    from wearcast.tasks.one_shot import prediction as one_shot
    from wearcast.tasks.output.csv_files import write_csv
    from wearcast.tasks.output.terminal import say

    readings = leave_out_problems(
        load_lives(history, replace(reading, format=form), threshold=model.threshold)
    )
    describe("History", readings)
    if "wear" in readings.table and readings.sensors and not offline_wear:
        say("Held-out lives show their wear. If assets in service have only sensors, add --offline-wear.")
    options = one_shot.with_known_conditions(model, readings)
    lives = described_lives(readings, ended=True)
    replays = hold_out(lives, options, methods, wear_is_offline=offline_wear, folds=folds, mapper=threaded)
    scores = one_shot.metrics_table(replays)
    policies = one_shot.policy_table(replays, costs) if costs.priced else pd.DataFrame()
    if costs.priced and policies.empty:
        say("warning: comparing replacement policies needs at least three lives that failed.")
    if out:
        both = scores if policies.empty else scores.drop(columns="lives").merge(policies, "right", "method")
        write_csv(both, out)
    else:
        _show(scores, policies)
    if plots:
        from wearcast.tasks.report.plots import write_backtest_plots

        write_backtest_plots(plots, replays, time_unit=readings.units.get("time", ""))


def _show(scores: "pd.DataFrame", policies: "pd.DataFrame") -> None:
    from wearcast.tasks.output.terminal import print_table

    print_table(scores.set_index("method").astype(float).T.reset_index(names="score"))
    print(LEGEND)
    if not policies.empty:
        print()
        print_table(
            policies.rename(columns={"method": "replace by"}), "Replacement policies on the same lives"
        )
