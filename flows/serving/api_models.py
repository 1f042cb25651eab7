"""What the API takes and gives. The OpenAPI description is made from these."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from wearcast.tasks.entries.checks import LONGEST_TEXT
from wearcast.tasks.entries.history import Listed

Number = float | Literal["inf"] | None


class AssetRow(BaseModel):
    """A row of fleet.csv, with all its columns. A missing number is null, and an infinite one "inf"."""

    model_config = ConfigDict(extra="allow")

    asset: str
    status: Literal["failed", "urgent", "plan", "unknown", "ok"]
    time: Number = Field(description="Its age at its last reading.")
    rul_p05: Number = Field(description="The remaining life that it is 95% sure to reach.")
    rul_p50: Number = Field(description="The median remaining life, from its last reading.")
    rul_p95: Number = Field(description="The remaining life that it has a 5% chance to pass.")
    p_fail: Number = Field(description="The chance of failure within `horizon`.")
    horizon: Number
    shelved_until: str | None = Field(description="Null unless it is shelved now.")
    acknowledged_at: str | None = Field(description="Null unless its present alarm is acknowledged.")


class Fleet(BaseModel):
    assets: list[AssetRow] = Field(description="In the order of fleet.csv.")
    total: int = Field(description="The assets that match, before `offset` and `limit`.")
    made_at: str = Field(description="When the fleet was last evaluated, in UTC.")
    as_of: str | None = Field(description="Set if only the readings up to this time were used.")
    model_versions: dict[str, str] = Field(description="By kind. Without kinds, the one key is empty.")
    model_fingerprint: str
    data_fingerprint: str
    time_unit: str | None
    time_basis: Literal["calendar", "running", "counter"] | None
    wear_unit: str | None
    simulated: bool
    notices: list[str] = Field(description="Runs that failed or are overdue, and alerts that did not go out.")


class AssetDetail(AssetRow):
    """The asset's row, and its whole forecast."""

    made_at: str
    time_unit: str | None
    time_basis: Literal["calendar", "running", "counter"] | None
    levels: list[float] = Field(description="From 0.005 to 0.995.")
    rul_quantiles: list[Number] = Field(description="The remaining life at each of `levels`.")


class Entries(BaseModel):
    entries: list[Listed] = Field(description="The newest first.")


class Signed(BaseModel):
    model_config = ConfigDict(extra="forbid")

    by: str = Field("", max_length=LONGEST_TEXT, description="Who enters it. Nothing checks the name.")


class Acknowledgement(Signed):
    asset: str


class Shelving(Signed):
    asset: str
    until: str = Field(description="A date, which counts to its end, or a date and time.")
    reason: str


class Undoing(Signed):
    entry: str = Field(description="The id of the entry.")


class Confirmation(BaseModel):
    entry: str = Field(description="Its id, by which it can be undone.")
    rows: int = Field(description="The rows that were added to the log.")
    repeat: bool = Field(description="The log had it already, so nothing was added.")
    warnings: list[str]


class Refusal(BaseModel):
    detail: str
    row: int | None = Field(None, description="The row at fault, counted from 1.")


Rows = list[dict[str, Any]]
