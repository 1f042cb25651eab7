"""The columns that compare each asset with its kind. They need the whole fleet, so they come last."""

import json
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from wearcast.models.watch.peers import compare_with_peers
from wearcast.models.watch.result import Condition, Level, Standing
from wearcast.tasks.dataset.assets import Asset


def standings(
    assets: Sequence[Asset], levels: Mapping[str, Mapping[str, Level]], silent: Collection[str]
) -> dict[str, Standing]:
    """By name. A silent asset's readings are of another time, so it is nobody's peer."""
    kinds = defaultdict(list)
    for asset in assets:
        if levels.get(asset.asset) and asset.asset not in silent:
            kinds[asset.kind].append(asset.asset)
    return {
        name: standing
        for names in kinds.values()
        for name, standing in zip(names, compare_with_peers([levels[one] for one in names]), strict=True)
    }


def packed_levels(condition: Condition | None) -> str:
    """As they are stored with an asset's results, so that an unchanged asset need not be read again."""
    return json.dumps(condition.levels if condition else {}, separators=(",", ":"))


def unpacked_levels(text: str) -> dict[str, Level]:
    return {name: Level(*level) for name, level in json.loads(text).items()}
