"""The prognoser for some options: learned from history, or with none, from each asset's own trend."""

from collections.abc import Callable, Sequence

from wearcast.models.core.errors import unknown_name
from wearcast.models.core.forecast import Forecaster
from wearcast.models.core.lives import Life
from wearcast.models.core.options import CUSTOM, Options
from wearcast.models.methods import METHODS
from wearcast.models.own.options import parts_of
from wearcast.models.preparation.fitting import prepare
from wearcast.models.preparation.selection import FeatureScore
from wearcast.models.preparation.training import Mapper, Training
from wearcast.models.prognosis.learning import learn_prognoser
from wearcast.models.prognosis.own_trend import own_trend_prognoser
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.models.prognosis.removal_wear import wear_as_learned


def fit_prognoser(
    history: Sequence[Life],
    options: Options,
    *,
    wear_is_offline: bool = False,
    mapper: Mapper = map,
    fit: Callable[[Training], Forecaster] | None = None,
    ranking: Sequence[FeatureScore] | None = None,
) -> Prognoser:
    """`fit` takes the place of the method's own. A `ranking` from `rank_features` is used as it stands."""
    parts = parts_of(options)
    if options.method not in (*METHODS, *parts, *([CUSTOM] if parts else [])):
        raise unknown_name("method", options.method, METHODS)
    if not history:
        return own_trend_prognoser(options)
    learned = wear_as_learned(history, options.threshold)
    prognoser = learn_prognoser(
        learned.lives,
        options,
        wear_is_offline=wear_is_offline,
        mapper=mapper,
        fit=fit,
        ranking=ranking,
    )
    return learned.finish(prognoser)


def rank_features(history: Sequence[Life], options: Options) -> list[FeatureScore]:
    lives = wear_as_learned(history, options.threshold).lives
    return list(prepare(lives, options)[1].ranking) if lives else []
