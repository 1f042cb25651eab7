"""What the words of a plant's records mean. Words are given as `column_key` spells them."""

from collections.abc import Mapping, Sequence

from wearcast.tasks.core.names import column_key, find_column

# Of an event or an outcome. "renewed" is a failure after which a new part was fitted at once.
_SYNONYMS = {
    "failed": "failed failure fail f broken broke breakdown dead died worn_out ausfall ausgefallen",
    "suspended": "suspended suspension s censored right_censored c removed retired withdrawn decommissioned",
    "replaced": "replaced replacement replace preventive_replacement planned_replacement",
    "installed": "installed installation install fitted commissioned",
    "renewed": "renewed failed_and_replaced failed+replaced",
    "running": "running still_running in_service in_use operating operational working active alive ok good "
    "normal healthy survived unfailed not_failed none",
    "ignore": "ignore",
}
MEANINGS = {word: meaning for meaning, words in _SYNONYMS.items() for word in words.split()}
FLAGS = dict.fromkeys(("1", "1_0", "true", "yes", "y"), True)
FLAGS |= dict.fromkeys(("0", "0_0", "false", "no", "n"), False)
RUNS = FLAGS | dict.fromkeys(("on", "run", "running", "started", "active", "operating", "producing"), True)
RUNS |= dict.fromkeys(("off", "stop", "stopped", "idle", "standby", "inactive", "down", "standstill"), False)

RUNNING_HEADINGS = ("running", "is_running", "run_flag", "run_status", "run_state", "in_operation")
OUTCOME_HEADINGS = ("failed", "failure", "is_failed", "has_failed", "outcome", "event", "status")
CENSORED_HEADINGS = ("censored", "is_censored", "suspended")
MODE_HEADINGS = ("failure_mode", "failure_cause", "mode", "cause")
LAST_WORKING_HEADINGS = ("last_working", "last_ok", "last_good", "last_seen_working")
INSTALLED_HEADINGS = (
    "installed", "installed_on", "installed_at", "installation", "installation_date", "install_date",
    "date_installed", "date_of_installation", "commissioned", "in_service_since",
)  # fmt: skip


def meaning_of(word: str, own: Mapping[str, str] | None = None) -> str | None:
    """The user's `own` words come first. None: the word has no meaning."""
    key = column_key(word)
    for theirs, meaning in (own or {}).items():
        if column_key(theirs) == key:
            return MEANINGS[column_key(meaning)]
    return MEANINGS.get(key)


def heading_among(headings: tuple[str, ...], names: Sequence[str]) -> str | None:
    """The column that has the earliest of `headings`."""
    by_key = {column_key(name): name for name in names}
    return next((by_key[heading] for heading in headings if heading in by_key), None)


def running_column(named: str | None, names: Sequence[str]) -> str | None:
    return find_column(named, names) if named else heading_among(RUNNING_HEADINGS, names)
