"""What the words of a plant's records mean. Words are given as `column_key` spells them."""

from collections.abc import Iterable, Mapping, Sequence

from wearcast.tasks.core.names import column_key, find_column, heading_words
from wearcast.tasks.readers.tables.cells import Cells

# Of an event or an outcome. "renewed" is a failure after which a new part was fitted at once.
_SYNONYMS = {
    "failed": "failed failure fail f broken broke breakdown dead died worn_out ausfall ausgefallen",
    "suspended": "suspended suspension susp s censored cens right_censored c removed retired withdrawn "
    "decommissioned",
    "replaced": "replaced replacement replace preventive_replacement planned_replacement",
    "installed": "installed installation install fitted commissioned",
    "renewed": "renewed failed_and_replaced failed+replaced",
    "recalibrated": "recalibrated recalibration recalibrate",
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
_FAILURE_WORDS = frozenset(("event", "failure", "failed", "fail", "outcome"))
_CENSORING_WORDS = frozenset(("censored", "censor", "censoring", "cens", "suspended", "suspension"))
_OUTCOME_QUALIFIERS = frozenset(
    ("is", "has", "type", "flag", "indicator", "observed", "status", "state", "label", "right", "or")
)
MODE_HEADINGS = ("failure_mode", "failure_cause", "mode", "cause")
LAST_WORKING_HEADINGS = ("last_working", "last_ok", "last_good", "last_seen_working", "last_inspected")
INSTALLED_HEADINGS = (
    "installed",
    "installed_on",
    "installed_at",
    "installation",
    "installation_date",
    "install_date",
    "date_installed",
    "date_of_installation",
    "commissioned",
    "in_service_since",
)


def meaning_of(word: str, own: Mapping[str, str] | None = None) -> str | None:
    """The user's `own` words come first. None: the word has no meaning."""
    key = column_key(word)
    for theirs, meaning in (own or {}).items():
        if column_key(theirs) == key:
            return MEANINGS.get(column_key(meaning))
    return MEANINGS.get(key)


def note_own_words(cells: Cells, words: Iterable[str], own: Mapping[str, str] | None) -> None:
    """In the account, so that a word that no file has can be pointed out."""
    for key in set(map(column_key, own or ())) & set(map(column_key, words)):
        cells.account.met("words", key)


def outcome_heading(names: Sequence[str]) -> str | None:
    usual = heading_among((*OUTCOME_HEADINGS[:4], *CENSORED_HEADINGS, *OUTCOME_HEADINGS[4:]), names)
    tokens = {name: heading_words(name) for name in names}
    subjects = _FAILURE_WORDS | _CENSORING_WORDS
    return usual or next(
        (name for name, own in tokens.items() if own & subjects and own <= subjects | _OUTCOME_QUALIFIERS),
        None,
    )


def tells_censoring(heading: str) -> bool:
    """Whether 1 under this heading says that the unit did not fail."""
    tokens = heading_words(heading)
    return bool(tokens & _CENSORING_WORDS) and not tokens & _FAILURE_WORDS


def outcome_meanings(heading: str, words: Sequence[str], own: Mapping[str, str] | None) -> list[str | None]:
    """Of the distinct `words` of an outcome column. None: the word has no known meaning."""
    keys = [column_key(word) for word in words if word]
    stated = [meaning_of(key, own) for key in keys if key in map(column_key, own or ())]
    # Beside a 2 and with no 0, a 1 is one of two codes and not a yes.
    are_codes = (
        len(keys) == 2 and not all(key in FLAGS for key in keys) and all(k[:1].isdigit() for k in keys)
    )
    are_codes &= all(FLAGS.get(key, True) for key in keys)

    def meaning(word: str) -> str | None:
        if not word or (known := meaning_of(word, own)):
            return known if word else "running"
        if len(keys) == 2 and len(stated) == 1 and (are_codes or column_key(word) in FLAGS):
            return "running" if stated[0] in ("failed", "renewed") else "failed"
        if column_key(word) in FLAGS and not are_codes and not word.startswith("-"):
            return "failed" if FLAGS[column_key(word)] != tells_censoring(heading) else "running"
        return None

    return list(map(meaning, words))


def heading_among(headings: tuple[str, ...], names: Sequence[str]) -> str | None:
    """The column that has the earliest of `headings`."""
    by_key = {column_key(name): name for name in names}
    return next((by_key[heading] for heading in headings if heading in by_key), None)


def running_column(named: str | None, names: Sequence[str]) -> str | None:
    return find_column(named, names) if named else heading_among(RUNNING_HEADINGS, names)
