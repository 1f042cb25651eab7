"""The network of network.py in torch, for many assets at once."""

from __future__ import annotations

from collections.abc import Mapping

import torch
from torch import Tensor, relu

from wearcast.models.methods.similarity import network
from wearcast.models.methods.similarity.library import ALIGNMENT_SIZE, ALIGNMENTS, SIZE
from wearcast.models.methods.similarity.network import KNOTS, NO_TIME_LEFT, NUMBERS, PRIOR


def log_quantiles(weights: Mapping[str, Tensor], lives: Tensor, situation: Tensor) -> tuple[Tensor, Tensor]:
    """And their scale. `lives` has the shape (assets, lives, COMPARISON)."""

    def layer(name: str, *inputs: Tensor) -> Tensor:
        return torch.cat(inputs, -1) @ weights[name] + weights[f"{name}.bias"]

    assets, count = lives.shape[:2]
    mean = lives[..., :NUMBERS].mean(1)
    centred = lives[..., :NUMBERS] - mean[:, None]
    sd = ((centred**2).mean(1) + 1e-5).sqrt()
    size = lives.new_full((assets, 1), count)
    summary = (2 * mean).asinh(), sd.log() / 2 + 1, (mean / (sd + 0.01)).asinh() / 2
    asset = relu(layer("asset", situation, *summary, size.log() / 2, 1 / size))
    each = layer("life", 3 * lives / (1 + 6 * lives.abs()).sqrt(), centred / sd[:, None])
    each = relu(layer("life_again", relu(each + layer("asset_to_life", asset)[:, None])))
    fleet = asset + layer("fleet_again", relu(layer("fleet", asset, each.mean(1))))
    each = relu(layer("life_in_fleet", each) + layer("fleet_to_life", fleet)[:, None])

    alignments = (
        lives[..., : ALIGNMENTS * ALIGNMENT_SIZE]
        .reshape(assets, count, ALIGNMENTS, ALIGNMENT_SIZE)
        .swapaxes(1, 2)
    )
    life_weights = layer("say", each).mT
    prior = layer("prior", fleet).reshape(assets, ALIGNMENTS, PRIOR)
    centres, scales, evidence = _regressions(alignments, life_weights, prior)
    apart = ((centres - centres.mean(-1, keepdim=True)) / scales).asinh()
    verdict = relu(layer("verdict", fleet, evidence.reshape(assets, -1), apart, each.mean(1)))
    verdict = verdict + relu(layer("verdict_again", verdict))
    return _quantiles(centres, scales, layer("trust", verdict), layer("answer", verdict))


def _capped(values: Tensor, limit: float, reach: float) -> Tensor:
    return (limit * (values / reach).tanh()).exp()


def _regressions(alignments: Tensor, life_weights: Tensor, prior: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    apart = alignments[..., :SIZE]
    left = alignments[..., SIZE]
    left = (
        left + life_weights[:, ALIGNMENTS:] * (apart[..., 0] ** 2 + apart[..., 1] ** 2).clip(1e-4, 1).sqrt()
    )
    left = left - (apart * prior[..., None, :SIZE]).sum(-1)
    weight = 1 / (1 + _capped(life_weights[:, :ALIGNMENTS], -6, 3))
    total = weight.sum(-1)
    share = weight / total[..., None]
    offset = (share[..., None, :] @ apart)[..., 0, :]
    level = (share * left).sum(-1)
    apart = apart - offset[..., None, :]
    left = left - level[..., None]
    spread = ((share[..., None, :] @ apart**2)[..., 0, :] + 0.1 * offset**2 + 1e-5).sqrt()
    apart = apart / spread[..., None, :]
    offset = offset / spread

    weighted = (apart * weight[..., None]).mT
    information = weighted @ apart + (0.02 + 5 * _capped(prior[..., SIZE : 2 * SIZE], 6, 3)).diag_embed()
    solved = torch.linalg.solve(information, torch.cat([weighted @ left[..., None], offset[..., None]], -1))
    slopes = solved[..., 0]
    leverage = 1 / total + (solved[..., 1] * offset).sum(-1)
    misses = left - (apart @ slopes[..., None])[..., 0]
    squares = (weight * misses * left).sum(-1)
    assumed = (0.2 * _capped(prior[..., network.ERROR_SD], 6, 3)) ** 2
    worth = _capped(prior[..., network.ERROR_WORTH], 6, 3)
    lives = _capped(prior[..., network.LIFE_WORTH], 1.5, 3)
    variance = (lives * squares + worth * assumed) / (lives * total + worth) + 1e-6
    centre = (level - (slopes * offset).sum(-1)).clip(-network.FURTHEST, network.FURTHEST)
    standard = misses / variance.sqrt()[..., None]
    evidence = (
        centre / 2,
        variance.log() / 4 + 1,
        leverage.log() / 2,
        total.log() / 2,
        (squares / total + 1e-4).log() / 4 + 1,
        (share * standard**3).sum(-1).asinh(),
        (share * standard.abs()).sum(-1),
    )
    return centre, (variance * (1 + leverage.clip(0, 10))).sqrt(), torch.stack(evidence, -1)


def _quantiles(centres: Tensor, scales: Tensor, trust: Tensor, answer: Tensor) -> tuple[Tensor, Tensor]:
    own_centre, own_scale, stretch, shift, rounding = answer[:, : network.GAPS].split(1, -1)
    trust = _capped(trust, 4, 4)
    trust = trust / trust.sum(-1, keepdim=True)
    centre = (trust * torch.cat([centres, own_centre], -1)).sum(-1, keepdim=True)
    log_scale = (trust * torch.cat([scales.log(), own_scale - 1], -1)).sum(-1, keepdim=True) + stretch
    scale = log_scale.clip(max=network.MOST_LOG_SCALE).exp()
    knots = torch.nn.functional.pad(0.55 * _capped(answer[:, network.GAPS :], 2, 2), (1, 0)).cumsum(-1)
    above = centre + scale * (shift + knots - knots[:, len(KNOTS) // 2, None]) - NO_TIME_LEFT
    # No quantile may fall below no time at all.
    rounding = 0.3 * scale * _capped(rounding, 1, 1)
    return NO_TIME_LEFT + (above + (above**2 + rounding**2).sqrt()) / 2, scale[:, 0]
