"""A quick `dataclasses.replace`, for the records that are made again and again for every asset."""

from typing import Any, TypeVar

Record = TypeVar("Record")


def replace_fields(record: Record, **changes: Any) -> Record:
    """For a dataclass that neither checks its fields nor caches anything."""
    fields = vars(record) | changes
    copy = object.__new__(type(record))
    assert len(fields) == len(vars(record)), changes.keys()
    object.__setattr__(copy, "__dict__", fields)
    return copy
