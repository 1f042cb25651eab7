"""`check`: what was understood of the records, before anything is fitted."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wearcast.models.core.errors import InputError
from wearcast.tasks import steps
from wearcast.tasks.dataset.dataset import Dataset, load_dataset
from wearcast.tasks.one_shot.arguments import settings_and_records
from wearcast.tasks.output import accounts, findings, notebook
from wearcast.tasks.output.terminal import harmless
from wearcast.tasks.settings.layers import given

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from wearcast.tasks.dataset.load import Data


def check(
    fleet: Data | None = None,
    history: Data | None = None,
    *,
    threshold: float | None = None,
    settings: Mapping[str, Any] | None = None,
    workspace: Path | str | None = None,
    **data: Any,
) -> Check:
    """Read the records as `predict` would, and tell what was understood.

    Parameters
    ----------
    fleet, history, threshold, settings, **data
        As for `predict`. Either table may be left out.
    workspace : path, optional
        In place of all those: a workspace, whose sources are read afresh with its params.yaml.

    Returns
    -------
    Check

    Examples
    --------
    >>> wearcast.check(fleet, history, wear="crack_mm", threshold=20).is_enough
    True
    >>> wearcast.check(fleet).is_enough
    False
    """
    if workspace is not None:
        from wearcast.tasks.store.workspace import Workspace

        opened = Workspace.open(workspace)
        if opened.simulated:
            steps.load("simulate")(opened)
        sources = opened.settings.data
        return Check(load_dataset(sources.fleet, sources.history, opened.settings, workspace=opened.root))
    if fleet is None and history is None:
        raise InputError("There is nothing to check. Give the fleet's readings, history's, or both.")
    chosen, records = settings_and_records(settings, data, model=given(threshold=threshold))
    return Check(load_dataset(fleet, history, chosen, records))


class Check:
    """What was understood of some records. `check` makes one, and printing it tells all.

    Attributes
    ----------
    lives : DataFrame
        A row for each life: its `asset`, `outcome`, `age`, `start`, `end` and number of `readings`.
    columns : DataFrame
        A row for each `file` and `column`: its `role`, or `unused` and the `reason`.
    rows : DataFrame
        For each `file`, how many `rows` met each `fate`, such as `read` or `cancelled`. They add up to all.
    is_enough : bool
        Whether every kind of asset can be forecast.
    warnings : list of str

    Examples
    --------
    >>> found = wearcast.check(fleet, history, wear="crack_mm", threshold=20)
    >>> found.lives["outcome"].value_counts().to_dict()
    {'failed': 12, 'in service': 2}
    """

    def __init__(self, dataset: Dataset) -> None:
        self.lives = findings.life_table(dataset)
        self.warnings = dataset.warnings
        self._dataset, self._verdicts = dataset, findings.verdicts(dataset, self.lives)
        self.columns = accounts.column_table(dataset)
        self.rows = accounts.row_table(dataset)
        self.is_enough = all(is_enough for is_enough, _ in self._verdicts)

    def plot(self) -> Figure:
        """Draw each machine's lives over time.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> wearcast.check(fleet, history).plot().savefig("lives.png")
        """
        from wearcast.tasks.report.pictures import lives_picture

        return lives_picture(self.lives)

    def __repr__(self) -> str:
        parts = (
            accounts.account_lines(self._dataset),
            [*findings.overview(self._dataset, self.lives), *(f"warning: {one}" for one in self.warnings)],
            findings.lives_in_letters(self.lives),
            [words for _, words in self._verdicts],
        )
        return "\n\n".join("\n".join(map(harmless, lines)) for lines in parts if lines)

    def _repr_html_(self) -> str:
        return notebook.as_html(
            [words for _, words in self._verdicts],
            findings.overview(self._dataset, self.lives),
            [f"warning: {one}" for one in self.warnings],
            self.columns,
            self.lives,
            self.plot(),
        )
