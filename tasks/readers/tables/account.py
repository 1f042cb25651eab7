"""What became of each column and row of a file. Nothing is read or left out without an entry here."""

from collections import Counter
from dataclasses import dataclass, field

from wearcast.tasks.core.names import column_key

READ = "read"
HEADER = "header or title"
IGNORED = "it is to be ignored"
# Roles that later steps look for.
SENSOR = "sensor"
ATTRIBUTE = "attribute"
QUALITY = "quality"
TAGS = "tags"


@dataclass
class Account:
    file: str = ""
    columns: list[str] = field(default_factory=list)  # all headings, in the order of the file
    roles: dict[str, str] = field(default_factory=dict)  # by heading
    unused: dict[str, str] = field(default_factory=dict)  # by heading, the reason
    rows: Counter[str] = field(default_factory=Counter)  # by what became of them
    options: set[str] = field(default_factory=set)  # that found something to act on: `good`, `words:pm`
    good_rows: int | None = None  # None: no column tells the quality
    unclear_quality: str | None = None  # the question to ask if no file has a good row

    def use(self, heading: str | None, role: str) -> None:
        if heading and heading[0] != "\n":  # not a column that a reader made
            self.roles[heading] = role
            self.unused.pop(heading, None)

    def leave(self, heading: str | None, reason: str) -> None:
        if heading and heading[0] != "\n":
            self.unused[heading] = reason
            self.roles.pop(heading, None)

    def count(self, fate: str, rows: int) -> None:
        if rows:
            self.rows[fate] += int(rows)

    def met(self, option: str, name: str) -> None:
        """One of the names that `option` lists was found."""
        self.options.add(f"{option}:{column_key(name)}")

    def unexplained(self) -> list[str]:
        return [name for name in self.columns if name not in self.roles and name not in self.unused]

    def add(self, other: "Account") -> None:
        """A further piece of the same file. A column that any piece uses counts as used."""
        self.columns = list(dict.fromkeys([*self.columns, *other.columns]))
        self.roles = other.roles | self.roles
        unused = other.unused | self.unused
        self.unused = {name: reason for name, reason in unused.items() if name not in self.roles}
        self.rows += other.rows
        self.options |= other.options
        if other.good_rows is not None:
            self.good_rows = (self.good_rows or 0) + other.good_rows
        self.unclear_quality = self.unclear_quality or other.unclear_quality
