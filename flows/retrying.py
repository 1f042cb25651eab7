"""Which failures deserve another try. Steps are idempotent, so a retry is always safe."""

from typing import Any

import duckdb


def _is_input_or_output(task: Any, task_run: Any, state: Any) -> bool:
    """A disk or network may recover; a user's mistake or a bug will fail the same way again."""
    return isinstance(state.data, OSError | duckdb.IOException)


RETRY_ON_IO: dict[str, Any] = {
    "retries": 2,
    "retry_delay_seconds": [2, 10],
    "retry_condition_fn": _is_input_or_output,
}
