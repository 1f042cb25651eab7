"""The one error that a user can mend."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A mistake in the user's data or settings. The message names the cause and the remedy.

    Examples
    --------
    >>> try:
    ...     wearcast.predict("nowhere.csv")
    ... except wearcast.InputError as mistake:
    ...     print(mistake)
    nowhere.csv does not exist. Check the path.
    """


class OwnModelError(InputError):
    """A fault of the user's own law or regressor. Unlike a lack of history, it is never passed over."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """An error for a name that is not among `known`, suggesting the nearest."""
    names = list(known)
    nearest = get_close_matches(name, names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    listed = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {listed}.")
