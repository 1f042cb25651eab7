"""The list of commands in `wearcast --help`: grouped by task, each with its whole summary."""

from typing import Any

from typer.core import TyperGroup

from wearcast.tasks.steps import ORDER

# A command that is not named here is listed with the last group.
GROUPS = {
    "Forecast and plan from files": ("example", "check", "predict", "plan", "fit", "backtest", "lifetimes"),
    "Watch machines that have no history": ("watch", "diagnose", "features"),
    "Run a workspace": ("init", "run", "serve", "status", "shelve", "entries", "accept", "promote", "sql"),
    "Run one step of a workspace": ORDER,
    "Maintain and verify": ("upgrade", "recompute", "compile", "reproduce"),
}


class GroupedCommands(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        groups = [[name for name in names if name in self.commands] for names in GROUPS.values()]
        groups[-1] += [name for name in self.commands if not any(name in names for names in groups)]
        width = max(map(len, self.commands))
        for title, names in zip(GROUPS, groups, strict=True):
            if names:
                with formatter.section(title):
                    formatter.write_dl([(name.ljust(width), self._summary(name)) for name in names])

    def _summary(self, name: str) -> str:
        """The first paragraph of its help, which is wrapped and never cut."""
        return " ".join((self.commands[name].help or "").split("\n\n")[0].split())
