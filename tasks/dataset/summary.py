"""What shows only once all lives are merged: which columns a model may learn from, and what looks wrong."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from wearcast.models.core.errors import InputError
from wearcast.models.core.lives import Life
from wearcast.tasks.core.names import listed, quoted, setting
from wearcast.tasks.dataset.assemble import check_wear_rises, twin_warnings
from wearcast.tasks.dataset.assets import Asset
from wearcast.tasks.dataset.gathering import Gathered
from wearcast.tasks.dataset.log import has_value
from wearcast.tasks.dataset.machine import CONTRADICTED
from wearcast.tasks.dataset.merge import merge
from wearcast.tasks.dataset.part import Merged, first_life
from wearcast.tasks.dataset.plan import Plan
from wearcast.tasks.dataset.shares import Levels

Given = TypeVar("Given")
Made = TypeVar("Made")

ALL = ""  # the one kind, without data.by
LITTLE_WEAR = 0.5  # share of rows
# So many lives that end together, and so few that last longer, were more likely stopped than worn out.
TOGETHER = 0.3
FEWEST_TOGETHER = 3
OUTLASTING = 0.1


@dataclass(frozen=True)
class TrainingSpec:
    """What training must know of one kind beside its lives. New readings of the fleet seldom change it."""

    unused: list[str] = field(default_factory=list)  # columns of numbers or words
    wear_is_offline: bool = False
    threshold: float | None = None  # the kind's own

    def applied(self, life: Life) -> Life:
        sensors = {name: values for name, values in life.sensors.items() if name not in self.unused}
        words = {name: word for name, word in life.attributes.items() if name not in self.unused}
        regimes = {name: own for name, own in life.regimes.items() if name not in self.unused}
        return replace(life, sensors=sensors, attributes=words, regimes=regimes)


@dataclass(frozen=True)
class Summary:
    assets: list[Asset]
    training_specs: dict[str, TrainingSpec]  # by kind
    set_aside: dict[str, int]  # readings, by cause
    gaps: dict[str, int]  # by life
    warnings: list[str]
    unused: dict[str, str] = field(default_factory=dict)  # columns that no kind uses, and why


def each_kind(
    work: Callable[[Given], Made], kinds: Mapping[str, Given]
) -> tuple[dict[str, Made], dict[str, str]]:
    """The result for each kind, and why any has none. A kind that fails costs only itself, unless all do."""
    results = {}
    causes = {}
    for name, kind in kinds.items():
        try:
            results[name] = work(kind)
        except InputError as cause:
            causes[name] = str(cause)
    for name, why in causes.items() if not results else ():
        raise InputError(f"{quoted(name)}: {why}" if name else why)
    return results, causes


def as_suspended(name: str) -> str:
    """What history calls a life that is still in service."""
    return f"{name} (in service)"


def with_start_levels(plan: Plan, batches: Callable[[], Iterable[Sequence[Gathered]]]) -> Plan:
    """Wear columns with thresholds of their own start at the median of history's first readings."""
    levels = plan.conventions.levels
    if not levels:
        return plan
    firsts: dict[str, list[float]] = {name: [] for name in levels}
    for life in (life for batch in batches() for life in Merger(plan).add(batch)["history"]):
        for name in levels.keys() & life.sensors.keys():
            firsts[name] += life.sensors[name][~np.isnan(life.sensors[name])][:1].tolist()
    levels = levels | {
        name: Levels(levels[name].threshold, float(np.median(own))) for name, own in firsts.items() if own
    }
    for name in (name for name, one in levels.items() if one.start == one.threshold):
        raise InputError(f"{quoted(name)} starts at its threshold. Check {setting('thresholds')}.")
    return replace(plan, conventions=replace(plan.conventions, levels=levels))


class Tally(NamedTuple):
    """All that the summary needs of a life beside its `Asset`. It survives a trip through JSON."""

    roles: Sequence[str]  # the sides that hold its readings
    rows: int
    wear_rows: int
    filled: Sequence[str]  # sensors
    words: Mapping[str, str]
    varied: Sequence[str]  # columns of words that change within it
    birth_is_known: bool
    gaps: int
    counts: Mapping[str, int]
    is_warned_of: bool
    wear_falls: bool | None

    @classmethod
    def of(cls, one: Merged, roles: Sequence[str]) -> "Tally":
        life = Life("", np.empty(0), np.empty(0)) if one.life is None else one.life
        filled = [name for name, values in life.sensors.items() if has_value(values)]
        return cls(
            roles=roles,
            rows=len(life),
            wear_rows=int(np.isfinite(life.wear).sum()),
            filled=filled,
            words=dict(life.attributes),
            varied=sorted(life.regimes),
            birth_is_known=one.birth_is_known,
            gaps=one.gaps,
            counts=one.counts,
            is_warned_of=one.is_warned_of,
            wear_falls=one.wear_falls,
        )


@dataclass
class _Side:
    """One kind's history, or its fleet."""

    lives: int = 0
    rows: int = 0
    wear_rows: int = 0
    filled: set[str] = field(default_factory=set)
    varied: set[str] = field(default_factory=set)
    words: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))

    def add(self, life: Tally) -> None:
        self.lives += 1
        self.rows += life.rows
        self.wear_rows += life.wear_rows
        self.filled.update(life.filled)
        self.varied.update(life.varied)
        for name, word in life.words.items():
            self.words[name][word] += 1

    @property
    def wear_share(self) -> float:
        return self.wear_rows / max(self.rows, 1)


class Merger:
    """Merges batch after batch, and keeps only what the summary needs."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.tallies: list[tuple[Asset, Tally]] = []
        self._sides: dict[tuple[str, str], _Side] = defaultdict(_Side)
        self.warnings = list(plan.warnings)
        self._unused: dict[str, dict[str, str]] = defaultdict(dict)  # by column and kind, the reason

    def add(self, batch: Sequence[Gathered]) -> dict[str, list[Life]]:
        """The batch's lives for "history" and for the "fleet"."""
        merged, warnings = merge(batch, self.plan)
        self.warnings += warnings
        lives: dict[str, list[Life]] = {"history": [], "fleet": []}
        for one in merged:
            roles = {} if one.life is None else self._by_role(one.asset, one.life)
            self.count(one.asset, Tally.of(one, list(roles)))
            for role, life in roles.items():
                lives[role].append(life)
        return lives

    def count(self, asset: Asset, tally: Tally) -> None:
        """A life that was merged just now, or by an earlier run."""
        self.tallies.append((asset, tally))
        for role in tally.roles:
            self._sides[asset.kind or ALL, role].add(tally)

    def _by_role(self, asset: Asset, life: Life) -> dict[str, Life]:
        roles = {asset.role: replace(life, mode=None) if asset.role == "fleet" and life.mode else life}
        if asset.role == "fleet" and self.plan.learns_from_fleet and life.time[-1] > 0:
            name = as_suspended(life.name)
            roles["history"] = replace(life, name=name, outcome="suspended", end=float(life.time[-1]))
        return roles

    def finish(self, threshold: float | None) -> Summary:
        self.tallies.sort(key=lambda pair: pair[0].key)
        check_wear_rises([one.wear_falls for _, one in self.tallies if one.wear_falls is not None])
        plan = self.plan
        assets = [asset for asset, _ in self.tallies]
        merged = {asset.key for asset in assets}
        unread = ((key, cause) for key, cause in sorted(plan.unreadable.items()) if key not in merged)
        assets += [
            replace(first_life(key, plan, component), problem=cause)
            for key, cause in unread
            for component in plan.parts_of(key)
        ]
        history = [asset for asset in assets if asset.role == "history"]
        if history and all(asset.problem for asset in history):
            raise InputError(f"No life in history can be used. {history[0].asset!r}: {history[0].problem}")
        kinds = sorted({kind for kind, _ in self._sides}) or [ALL]
        if stray := sorted(set(plan.data.kind_thresholds) - set(kinds)):
            self.warnings.append(
                f"{setting('thresholds')} names {listed(stray)}, but the kinds are {listed(kinds)}."
            )
        for topic in plan.topics:
            words = {word for side in self._sides.values() for word in side.words.get(topic, ())}
            self.warnings += twin_warnings(list(words), f"values of {quoted(topic)}")
        training_specs = {kind: self._training_spec(kind) for kind in kinds}
        untold = [a for a in history if a.readings and not a.outcome and threshold is None]
        untold = [asset for asset in untold if plan.threshold(asset.kind or ALL) is None]
        self.warnings += [*_suspension_warnings(untold, bool(plan.events)), *self._birth_warnings()]
        self.warnings += [
            f"{quoted(a.asset)} is left out of history: {a.problem}." for a in history if a.problem
        ]
        self.warnings += [f"{quoted(a.asset)}: {a.note}." for a in history if a.note]
        set_aside = sum((Counter(one.counts) for _, one in self.tallies if one.counts), Counter())
        if contradicted := set_aside[CONTRADICTED]:
            self.warnings.append(
                f"{contradicted:,} times a sensor has two values at one time. The larger is used."
            )
        gaps = {asset.asset: one.gaps for asset, one in self.tallies if one.gaps}
        if not history:  # else a command would only say that nothing has failed yet
            lost = [asset for asset in assets if asset.problem and asset.key in plan.events]
            self.warnings += [f"{quoted(asset.asset)} cannot be used: {asset.problem}." for asset in lost[:3]]
        unused = {name: min(why.values()) for name, why in self._unused.items() if len(why) == len(kinds)}
        filled = set().union(*(side.filled for side in self._sides.values()))
        unused |= dict.fromkeys(
            {*plan.columns["history"][2:], *plan.columns["fleet"][2:]} - filled, "it has no readings"
        )
        return Summary(
            assets, training_specs, dict(set_aside), gaps, list(dict.fromkeys(self.warnings)), unused
        )

    def _training_spec(self, kind: str) -> TrainingSpec:
        plan = self.plan
        history = self._sides[kind, "history"]
        fleet = self._sides[kind, "fleet"]
        of = f" of {quoted(kind)}" if kind else ""
        kinds = {plan.by, plan.stated_by}
        # A word that no two lives share, such as a serial number, is no category.
        labels = {name for name, words in history.words.items() if max(words.values()) == 1}
        labels -= {*kinds, *history.varied}
        taught = history.filled | ({*history.words, *history.varied} - labels - kinds)
        given = fleet.filled | fleet.varied | set(fleet.words)
        missing = sorted(taught - given) if fleet.lives else []
        extra = sorted(fleet.filled - history.filled) if history.lives else []
        if (
            extra
            and not fleet.wear_rows
            and not fleet.filled & history.filled
            and (history.filled or history.wear_rows)
        ):
            wear = plan.conventions.as_wear or ["wear"] * bool(history.wear_rows)
            raise InputError(
                f"The fleet{of} has {listed(extra)} but the history has "
                f"{listed([*wear, *sorted(history.filled)])}. Give them the same names."
            )
        extra = ["wear"] * bool(history.lives and fleet.wear_rows and not history.wear_rows) + extra
        for names, cause, reason in (
            (missing, f"Not in the fleet{of}", "the fleet lacks it"),
            (extra, f"Not in the history{of}", "history lacks it"),
            (sorted(labels), f"Words that no two lives{of} share", "no two lives share its word"),
        ):
            self.warnings += [f"{cause}, so not used: {listed(names)}."] if names else []
            for name in names:
                self._unused[name][kind] = reason
        is_offline = plan.data.wear_is_offline
        if is_offline is None:
            # With nothing in service yet, expect assets to be measured as those of history were.
            share = (fleet if fleet.lives else history).wear_share
            has_sensors = bool(history.filled - {*missing, *plan.conventions.levels})
            is_offline = history.wear_rows > 0 and (share == 0 or (has_sensors and share < LITTLE_WEAR))
        unused = {*plan.columns["history"][2:], *plan.topics} - (taught - set(missing))
        unused |= set(plan.conventions.levels if is_offline else ())  # as sensors they would give it away
        return TrainingSpec(sorted(unused), is_offline, plan.threshold(kind))

    def _birth_warnings(self) -> list[str]:
        names = [asset.asset for asset, one in self.tallies if not one.birth_is_known]
        if not names or not (self.plan.events and self.plan.sides.is_one_table):
            return []
        return [f"No installation is on record for {listed(names)}, so age counts from the first reading."]


def _suspension_warnings(untold: Sequence[Asset], has_events: bool) -> list[str]:
    """`untold` are lives of history that will count as failed only because nothing says how they ended."""
    remedy = f"If they had not failed, say so with {setting('outcome')} or {setting('events')}."
    ends = {"the age {:g}": [float(f"{asset.last_time:.6g}") for asset in untold]}
    dated = [asset.file_time(asset.last_time or 0) // 86_400 for asset in untold if asset.clock != "age"]
    if dated and max(dated) - min(asset.zero for asset in untold) // 86_400 > 1:
        ends["the date {}"] = [np.datetime64(int(day), "D") for day in dated]  # type: ignore[misc]
    for words, values in ends.items():
        for value, count in _together(values):
            return [
                f"{count:,} of {len(untold):,} lives end at {words.format(value)}, so they look suspended, "
                f"but count as failed. {remedy}"
            ]
    if has_events and untold:
        return [
            f"No event ends {listed(asset.asset for asset in untold)}, so each counts as failed at its last "
            "reading."
        ]
    return []


def _together(values: Sequence[float]) -> Iterable[tuple[float, int]]:
    for value, count in Counter(values).most_common(1):
        later = sum(other > value for other in values)
        if count >= max(FEWEST_TOGETHER, TOGETHER * len(values)) and later <= OUTLASTING * len(values):
            yield value, count
