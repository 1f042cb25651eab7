"""What goes into the registry, and what comes out."""

from __future__ import annotations

import json
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, is_dataclass, replace
from datetime import datetime
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wearcast.models.core.lives import Life
    from wearcast.models.core.options import Options
    from wearcast.models.evaluation.backtest import Replay
    from wearcast.models.prognosis.prognoser import Prognoser

CHAMPION = "champion"
CHALLENGER = "challenger"

# Tags of a version, and files within its artifacts. These are a stored format.
DIGEST_TAG = "content"
METHOD_TAG = "method"
DATA_TAG = "data"
KIND_TAG = "kind"
PENDING_TAG = "pending_alias"  # present only until the version has been given that alias
MODEL_FOLDER = "data/prognoser"
LIVES_FILE = "lives.json"
SETTINGS_FILE = "settings.json"
CURVE_PREFIX = "curve/"  # of the metrics that have steps. The UI makes a section of it


@dataclass(frozen=True)
class Candidate:
    """A trained prognoser with its evidence. The callables run only if it makes a new version."""

    model: Path
    fingerprint: str
    metrics: Mapping[str, float]
    plots: Sequence[Path]
    history: Callable[[], Sequence[Life]]
    held_out: Callable[[], Replay | None]
    folds: int = 4
    simulated: bool = False
    time_unit: str = "time units"
    settings: Mapping[str, Any] = field(default_factory=dict)  # by section, beside the model's own
    # For each metric that is a curve, its value at each step.
    curves: Callable[[], Mapping[str, Mapping[int, float]]] = dict
    kind: str = ""  # of asset
    # Another version, in the unit of time of this one's history. None: all count age alike.
    load_rival: Callable[[Version], Prognoser] | None = None
    # Another version's options with the user's objects that they name, given its modules' digests.
    with_own_parts: Callable[[Options, Mapping[str, str]], Options] = lambda options, digests: options


@dataclass(frozen=True)
class Version:
    number: int
    aliases: tuple[str, ...]
    digest: str  # of the model's content
    method: str
    fingerprint: str  # of the data it was trained on
    created: datetime
    description: str = ""
    metrics: dict[str, float] = field(default_factory=dict)
    location: str = ""  # of its files: a URI, or a path within the workspace's mlflow/artifacts
    pending_alias: str | None = None

    def is_same(self, other: Version) -> bool:
        """The very same entry, and not only the same model in another registry."""
        return (self.number, self.digest, self.created) == (other.number, other.digest, other.created)

    def to_json(self) -> dict[str, Any]:
        metrics = {name: value for name, value in sorted(self.metrics.items()) if isfinite(value)}
        return asdict(self) | {"created": self.created.isoformat(), "metrics": metrics}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Version:
        created = datetime.fromisoformat(stored["created"])
        aliases = tuple(stored["aliases"])
        return replace(cls(**stored), created=created, aliases=aliases)


def champion_among(versions: Iterable[Version]) -> Version | None:
    return next((version for version in versions if CHAMPION in version.aliases), None)


def was_seen(life: str, lives_seen: Collection[str]) -> bool:
    """A first life gains its number only once a second one has readings."""
    return life in lives_seen or life.replace(" (life 1)", "").replace("(life 1, ", "(") in lives_seen


def flattened(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """By dotted key, and as JSON would give them back."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        value = asdict(value) if is_dataclass(value) and not isinstance(value, type) else value
        if isinstance(value, Mapping):
            flat |= flattened(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = json.loads(json.dumps(value))
    return flat
