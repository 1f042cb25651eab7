"""The Markdown that a person reads in the MLflow UI before promoting. Its first line is the verdict."""

from collections.abc import Mapping

from wearcast.tasks.registry.comparison import Comparison
from wearcast.tasks.registry.versions import Candidate

_SCORES = {
    "lives": "Held-out lives",
    "crps": "CRPS (lower is better)",
    "mae": "Mean error of the median",
    "coverage": "Share inside the 90% interval",
    "interval_score": "Interval score (lower is better)",
    "error_ratio": "Error relative to age alone",
}
FEW_LIVES = 5


def describe(candidate: Candidate, method: str, lives: int, comparison: Comparison | None) -> str:
    kind = "simulated lives" if candidate.simulated else "lives"
    parts = [_verdict(comparison), f"Method `{method}`, trained on {lives} {kind}."]
    for contest in comparison.contests if comparison else ():
        parts.append(f"#### {contest.title}")
        parts.append(_table({"This version": contest.challenger, "Champion": contest.champion}))
    if any(key in candidate.metrics for key in _SCORES):
        parts += ["#### Backtest on all of history", _table({"This version": candidate.metrics})]
    parts.append(
        'To forecast with this version, give it the alias `champion`. "Promote model" only copies it.'
    )
    return "\n\n".join(parts)


def _verdict(comparison: Comparison | None) -> str:
    if comparison is None:
        return "There was no champion to compare with."
    rival = f"version {comparison.champion}"
    if not comparison.contests:
        return f"Not compared with {rival}. {comparison.obstacle}"
    if len(comparison.leads) == 2:
        return f"Better than {rival} on one comparison and worse on the other."
    standing = {1: "Better than", 0: "About as good as", -1: "Worse than"}[sum(comparison.leads)]
    lives = int(max(contest.challenger["lives"] for contest in comparison.contests))
    caution = ", which is too few to be sure" if lives < FEW_LIVES else ""
    return f"{standing} {rival} on {lives} held-out {'life' if lives == 1 else 'lives'}{caution}."


def _table(columns: Mapping[str, Mapping[str, float]]) -> str:
    rows = [["", *columns], ["---"] * (len(columns) + 1)]
    for key, label in _SCORES.items():
        if all(key in scores for scores in columns.values()):
            rows.append([label, *(f"{scores[key]:.4g}" for scores in columns.values())])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
