"""What goes into the registry, and what comes out."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wearcast.models.core.lives import Life
    from wearcast.models.evaluation.backtest import Replay

CHAMPION = "champion"
CHALLENGER = "challenger"

# Tags of a version, and files within its artifacts. These are a stored format.
DIGEST_TAG = "content"
METHOD_TAG = "method"
DATA_TAG = "data"
PENDING_TAG = "pending_alias"  # present only until the version has been given that alias
MODEL_FOLDER = "data/prognoser"
LIVES_FILE = "lives.json"


@dataclass(frozen=True)
class Candidate:
    """A trained prognoser with its evidence. The two callables run only if it makes a new version."""

    model: Path
    fingerprint: str
    metrics: Mapping[str, float]
    plots: Sequence[Path]
    history: Callable[[], Sequence[Life]]
    held_out: Callable[[], Replay | None]
    folds: int = 4
    simulated: bool = False


@dataclass(frozen=True)
class Version:
    number: int
    aliases: tuple[str, ...]
    digest: str  # of the model's content
    method: str
    fingerprint: str  # of the data it was trained on
    created: datetime
    description: str
    metrics: dict[str, float]
    location: str
    pending_alias: str | None

    @classmethod
    def from_record(
        cls,
        number: int | str,
        created_ms: int,
        description: str | None,
        location: str,
        aliases: Iterable[str],
        tags: Mapping[str, str],
        metrics: Mapping[str, float],
    ) -> Version:
        return cls(
            number=int(number),
            aliases=tuple(sorted(aliases)),
            digest=tags.get(DIGEST_TAG, ""),
            method=tags.get(METHOD_TAG, ""),
            fingerprint=tags.get(DATA_TAG, ""),
            created=datetime.fromtimestamp(created_ms / 1000, UTC),
            description=description or "",
            metrics=dict(metrics),
            location=location,
            pending_alias=tags.get(PENDING_TAG),
        )
