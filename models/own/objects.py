"""An object of the user's, whose faults are reported under its name."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import OwnModelError
from wearcast.models.core.storable import storable


@dataclass(frozen=True)
class OwnObject:
    name: str  # `module:name`, or the name of its class where it was given as an object
    supply: Callable[[], Any]  # gives the object. It travels to other processes in the object's place
    # Arguments to try it on, so that a change in its answers is noticed when it is loaded again.
    example: tuple[Floats, ...] = ()

    @classmethod
    def holding(cls, value: Any, name: str | None = None) -> OwnObject:
        """A class stands for an instance made with no arguments. A pipeline is named after its last step."""
        if isinstance(value, type):
            return cls(name or value.__name__, value)
        named = value.steps[-1][1] if isinstance(getattr(value, "steps", None), list) else value
        return cls(name or type(named).__name__, partial(_itself, value))

    @cached_property
    def value(self) -> Any:
        with self.blamed("when it was loaded"):
            return self.supply()

    def __getstate__(self) -> dict[str, Any]:
        return {name: item for name, item in vars(self).items() if name != "value"}

    def fault(self, what: str) -> OwnModelError:
        return OwnModelError(f"Your model {self.name!r} {what}")

    @contextmanager
    def blamed(self, when: str) -> Iterator[None]:
        """Around a call of the user's code."""
        try:
            yield
        except (OwnModelError, MemoryError):
            raise
        except (Exception, SystemExit) as cause:
            said = str(cause).strip().partition("\n")[0].rstrip(".")[:300]
            what = type(cause).__name__ + (f": {said}" if said else "")
            raise self.fault(f"raised {what} ({when}{_place(cause)}).") from cause

    def checked(self, result: Any, shape: tuple[int, ...], call: str) -> Floats:
        """What a call returned, as numbers of that shape."""
        with self.blamed(f"when the result of {call} was read as numbers"):
            numbers = np.array(result, float)
        if result is None or numbers.shape != shape:
            found = "nothing" if result is None else f"the shape {numbers.shape}"
            raise self.fault(f"must return the shape {shape} from {call}, not {found}.")
        if np.isnan(numbers).any():
            raise self.fault(f"gave NaN in {call}.")
        return numbers


@storable("sealed-object")
@dataclass(frozen=True)
class SealedObject:
    """An `OwnObject` as it is stored: numbers and names, but no code."""

    name: str
    example: tuple[Floats, ...]
    answers: Floats  # that it gave to the example
    code: Mapping[str, str] = field(default_factory=dict)  # the modules that it needs, and their digests
    state: np.ndarray | None = None  # the bytes of a skops file. None: it is made anew from its name


def _itself(value: Any) -> Any:
    return value


def _place(cause: BaseException) -> str:
    """The innermost line that is neither wearcast's nor an installed library's."""
    places = [
        f", at line {line} of {frame.f_code.co_filename.replace(chr(92), '/').rpartition('/')[2]}"
        for frame, line in traceback.walk_tb(cause.__traceback__)
        if not frame.f_globals.get("__name__", "").startswith(("wearcast.", "contextlib", "importlib"))
        and "site-packages" not in frame.f_code.co_filename
        and not frame.f_code.co_filename.startswith("<frozen")
        and not frame.f_code.co_filename.endswith((".pyx", ".pxi"))
    ]
    return places[-1] if places else ""
