"""Bayesian regression of log life, with right and interval censoring and late entry.

    log life = x·β + sd · error

The error has mean 0 and variance 1. It is normal (a lognormal life) or extreme-value (a Weibull life), and
both are kept, each as likely as it explains the records. The sd is integrated over a grid, and at each node β
is Gaussian about its mode (Laplace's method), which is exact for complete lognormal lives. So few failures
give wide forecasts by themselves.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wearcast.models.core.arrays import Floats, Ints
from wearcast.models.lifetimes.likelihood import Family, log_likelihood, log_table
from wearcast.models.lifetimes.records import Records

NEGLIGIBLE = 7.0  # log units below the likeliest node
# A lognormal's hazard falls in old age. Where the records cannot tell, the Weibull is the safer guess.
FAMILY_ODDS = np.array([1.0, 3.0])
LEAST_SD = 0.004
MOST_SD = 12.0


@dataclass(frozen=True)
class Prior:
    """Independent normals: on each coefficient, and on the log of the sd."""

    mean: Floats
    sd: Floats
    # Lives of one kind of part scatter by about a third; nine kinds in ten, by 7% to a factor of 6.
    log_sd: float = float(np.log(0.35))
    log_sd_sd: float = 1.0


@dataclass(frozen=True)
class Posterior:
    """A weighted mixture of nodes."""

    family: Ints
    sd: Floats
    weight: Floats
    means: Floats  # (nodes, coefficients)
    covariances: Floats
    log_evidence: float

    @property
    def mean(self) -> Floats:
        return self.weight @ self.means

    @property
    def covariance(self) -> Floats:
        offsets = self.means - self.mean
        return np.tensordot(self.weight, self.covariances, 1) + (offsets.T * self.weight) @ offsets

    @property
    def variance(self) -> float:
        """Of log life about the regression."""
        return float(self.weight @ self.sd**2)

    def cumulative_hazard(self, x: Floats, log_times: Floats) -> Floats:
        """-log P(life > time), for a new life with the covariates `x`."""
        scale = np.sqrt(self.sd**2 + self.covariances @ x @ x)
        z = (log_times - (self.means @ x)[:, None]) / scale[:, None]
        logs = np.empty_like(z)
        for family in Family:
            logs[self.family == family] = family.log_survival(z[self.family == family])
        failed = self.weight @ -np.expm1(logs)
        tail = np.logaddexp.reduce(logs + np.log(self.weight)[:, None])
        return np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), -tail)

    def log_times(self, x: Floats, points: int = 241) -> Floats:
        """A grid that is dense where such a life is likely to end, and reaches far to both sides."""
        sd = np.sqrt(self.variance + self.covariance @ x @ x)
        return self.mean @ x + 0.5 * sd * np.sinh(np.linspace(-1, 1, points) * np.arcsinh(50 / sd + 20))

    def log_quantiles(self, x: Floats, levels: Floats) -> Floats:
        log_times = self.log_times(x)
        log_hazards = np.log(np.maximum(self.cumulative_hazard(x, log_times), 1e-300))
        return np.interp(np.log(-np.log1p(-levels)), log_hazards, log_times)


def regress(
    records: Records, design: Floats, prior: Prior, families: Sequence[Family] = tuple(Family)
) -> Posterior:
    """`design` has a row for each record, with its own column of ones."""
    nodes = [node for family in families for node in _nodes(records, design, prior, family)]
    log_weight, family, sd, means, informations = (np.array(part) for part in zip(*nodes, strict=True))
    log_weight += np.log(FAMILY_ODDS[family] / FAMILY_ODDS[list(families)].sum())
    total = np.logaddexp.reduce(log_weight)
    kept = log_weight > total - 2 * NEGLIGIBLE
    weight = np.exp(log_weight[kept] - total)
    return Posterior(
        family[kept],
        sd[kept],
        weight / weight.sum(),
        means[kept],
        np.linalg.inv(informations[kept]),
        float(total),
    )


class _Node(NamedTuple):
    log_weight: float
    family: int
    sd: float
    mean: Floats
    information: Floats


def _nodes(records: Records, design: Floats, prior: Prior, family: Family) -> list[_Node]:
    """From a least-squares start, walk the grid of sds both ways until the posterior has died out."""
    table = log_table(records)
    design = np.ascontiguousarray(design)
    precision = prior.sd**-2.0
    weight = records.weight
    logs = np.log(records.end)
    information = (design.T * weight) @ design + np.diag(0.1 * precision)
    start = np.linalg.solve(information, (weight * logs) @ design + 0.1 * precision * prior.mean)
    squares = weight @ (logs - design @ start) ** 2 + np.exp(2 * prior.log_sd)
    first = 0.5 * np.log(squares / (weight.sum() + 1))
    spacing = 0.9 / np.sqrt(records.failures + 3)

    def node(log_sd: float, mean: Floats) -> _Node:
        sd = float(np.exp(log_sd))
        step = np.zeros(len(mean))
        best = -np.inf
        for _ in range(60):  # Newton's method
            height, slope, information = log_likelihood(int(family), sd, design, table, mean)
            height -= 0.5 * precision @ (mean - prior.mean) ** 2
            if not height > best - 1e-9 and step.any():  # it overshot
                step /= 2
                mean = mean - step
                continue
            best = height
            slope = slope - precision * (mean - prior.mean)
            information += np.diag(precision + 1e-12 * information.diagonal())
            step = np.linalg.solve(information, slope)
            if step @ slope < 1e-5:
                break
            mean = mean + step
        volume = -0.5 * np.linalg.slogdet(information)[1] - np.log(prior.sd).sum()
        share = np.log(spacing / (prior.log_sd_sd * np.sqrt(2 * np.pi)))
        share -= 0.5 * ((log_sd - prior.log_sd) / prior.log_sd_sd) ** 2
        return _Node(best + volume + share, int(family), sd, mean, information)

    nodes = [node(first, start.astype(float))]
    for direction in (1, -1):
        last = nodes[0]
        while LEAST_SD < last.sd < MOST_SD or last is nodes[0]:
            last = node(np.log(last.sd) + direction * spacing, last.mean)
            nodes.append(last)
            if not last.log_weight > max(each.log_weight for each in nodes) - NEGLIGIBLE:
                break
    return [each for each in nodes if np.isfinite(each.log_weight)]
