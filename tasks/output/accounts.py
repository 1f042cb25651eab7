"""The account of every file, as tables and in words: each column's role, and what became of each row."""

from collections import Counter, defaultdict

import pandas as pd

from wearcast.tasks.core.names import counted, quoted
from wearcast.tasks.dataset.dataset import Dataset
from wearcast.tasks.readers.tables.account import ATTRIBUTE, SENSOR, Account

UNUSED = "unused"


def column_table(dataset: Dataset) -> pd.DataFrame:
    """A row for each `file` and `column`, with its `role`, or with the `reason` why it is unused."""
    rows = [
        (account.file, name, *_use(dataset, account, name))
        for account in dataset.accounts
        for name in account.columns
    ]
    return pd.DataFrame(rows, columns=["file", "column", "role", "reason"])


def row_table(dataset: Dataset) -> pd.DataFrame:
    """For each `file`, how many `rows` met each `fate`. They add up to all its rows."""
    rows = [(account.file, *count) for account in dataset.accounts for count in account.rows.most_common()]
    return pd.DataFrame(rows, columns=["file", "fate", "rows"])


def account_lines(dataset: Dataset) -> list[str]:
    """Files whose columns were all taken alike are told of together."""
    alike = defaultdict(list)
    for account in dataset.accounts:
        alike[tuple((name, *_use(dataset, account, name)) for name in account.columns)].append(account)
    lines = []
    for uses, accounts in alike.items():
        rows = sum((account.rows for account in accounts), Counter[str]())
        others = f" and {counted(len(accounts) - 1, 'more file')}" if len(accounts) > 1 else ""
        fates = ", ".join(f"{count:,} {fate}" for fate, count in rows.most_common())
        lines.append(f"{accounts[0].file}{others}, {counted(rows.total(), 'row')}: {fates or 'none'}.")
        by_use = defaultdict(list)
        for name, role, reason in uses:
            by_use[f"{UNUSED}, as {reason}" if reason else role].append(name)
        lines += [f"  {use}: {', '.join(map(quoted, names))}" for use, names in by_use.items()]
    return lines


def _use(dataset: Dataset, account: Account, heading: str) -> tuple[str, str]:
    """The reader knows only numbers and words. What they are good for shows when all files are merged."""
    role = account.roles.get(heading)
    plan = dataset.plan
    if role is None:
        return UNUSED, account.unused.get(heading, "the file could not be read")
    if role == "component" and not plan.components:
        return UNUSED, "no machine has more than one"
    if role not in (SENSOR, ATTRIBUTE):
        return role, ""
    names = {plan.spelt(heading), plan.spelt(f"{heading}_column")}
    for special, columns in (
        ("counter", [plan.counter]),
        ("running", [plan.running]),
        ("kind", [plan.stated_by]),
        ("wear", [*plan.conventions.as_wear, *plan.conventions.levels]),
    ):
        if not names.isdisjoint(columns):
            return special, ""
    if role == SENSOR and names.isdisjoint(plan.spelling.values()):
        return UNUSED, "it has no readings"
    reason = next((dataset.summary.unused[name] for name in names if name in dataset.summary.unused), "")
    if reason:
        return UNUSED, reason
    is_regime = any(not names.isdisjoint(life.regimes) for life in dataset.history or dataset.fleet)
    return ("regime" if is_regime else role), ""
