"""Whether a work order is done, still open or cancelled, in the words of the usual maintenance systems."""

from collections.abc import Mapping

from wearcast.tasks.core.names import column_key

DONE = "done"
OPEN = "open"
CANCELLED = "cancelled"
STATE_HEADING_WORDS = frozenset(("status", "state", "stage", "zustand", "statut", "estado", "wostatus"))

# In order of precedence, since SAP lists all the states that an order has been through.
_WORDS = {
    CANCELLED: "cancelled canceled cancel cancl canc can cncl void voided rejected reject declined deleted "
    "aborted abandoned withdrawn duplicate dlfl dlt ncmp storniert storno abgelehnt annulé annule cancelado "
    "cancelada",
    DONE: "done closed close clsd comp complete completed compl finished finish resolved executed performed "
    "confirmed verified histedit teco cnf tabg abgs abgeschlossen erledigt geschlossen terminé termine "
    "clôturé cerrado cerrada completado",
    OPEN: "open opened new draft created requested request pending planned planning scheduled approved "
    "approval assigned released issued started active progress inprogress ongoing wip hold onhold "
    "waiting awaiting "
    "backlog deferred postponed overdue incomplete partially partial todo wappr appr wsch sched wmatl "
    "wpcond inprg crtd rel pcnf osno nopr offen geplant frei freigegeben bearbeitung ouvert abierto "
    "abierta pendiente",
}
_STATES = {state: frozenset(words.split()) for state, words in _WORDS.items()}
_NOT_YET = frozenset(("not", "nicht", "partially", "partly", "awaiting", "waiting", "pending", "to"))


def state_of(word: str, own: Mapping[str, str] | None = None) -> str | None:
    """The user's `own` words come first. None: the word names no state."""
    key = column_key(word)
    for theirs, meaning in (own or {}).items():
        if column_key(theirs) == key and meaning in (*_STATES, "ignore"):
            return CANCELLED if meaning == "ignore" else meaning
    tokens = {key, *key.split("_")}
    state = next((state for state, words in _STATES.items() if tokens & words), None)
    return OPEN if state == DONE and tokens & _NOT_YET else state
