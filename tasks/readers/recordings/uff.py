"""Universal File Format: the time records of data set 58, as text or binary."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import quoted
from wearcast.tasks.readers.recordings.axis import is_frequency, rate_of
from wearcast.tasks.readers.recordings.content import Content
from wearcast.tasks.settings.reading import ReadOptions

Record = dict[str, Any]
TIME_RECORDS = (0, 1)  # function types: unknown, time response
# Types of abscissa
FREQUENCY = 18
ORDER = 20
DIRECTIONS = ("", "x", "y", "z", "rx", "ry", "rz")
_DELIMITER = re.compile(rb"    -1 *(?:[\r\n]|\Z)")  # opens and closes each data set


def read_uff(data: bytes, path: Path, options: ReadOptions) -> Content:
    sets, functions = _parse(data)
    records = [record for record in functions if _is_waveform(record)]
    content = Content({})
    if len(_DELIMITER.findall(data)) > 2 * sets:
        content.notes.append(f"{path} ends in the middle of a data set, so its last channel is missing.")
    if not records:
        advice = content.notes or ["Export the waveform, not a spectrum."]
        raise InputError(" ".join([f"{path} has no time record (data set 58).", *advice]))
    for record in records:
        if not record["abscissa_spacing"]:
            raise InputError(f"{path} is not evenly sampled. Export it at a constant rate.")
        name = _name(record, records)
        name = f"{name}_{record['position']}" if name in content.channels else name
        where = f"{path}, channel {quoted(name)}"
        stated = record["num_pts"]
        samples = record["data"]
        if len(samples) < stated:
            content.notes.append(f"{where} has only {len(samples):,} of its stated {stated:,} samples.")
        elif 0 < stated < len(samples) and np.any(samples[stated:]):
            content.notes.append(
                f"{where} has {len(samples):,} samples. Only the stated {stated:,} are used."
            )
        content.channels[name] = samples[: stated or None]  # writers fill the last line with zeros
        if rate := rate_of(record["abscissa_inc"], _unit(record), where, content.notes):
            content.rates[name] = rate
    return content


def _parse(data: bytes) -> tuple[int, list[Record]]:
    """How many data sets are whole, and the functions among them."""
    import pyuff

    with tempfile.NamedTemporaryFile(suffix=".uff") as copy:  # it reads by name, and cannot unpack
        copy.write(data)
        copy.flush()
        file = pyuff.UFF(copy.name)
        kinds = np.asarray(file.get_set_types())
        return len(kinds), [file.read_sets(int(k)) | {"position": k + 1} for k in np.flatnonzero(kinds == 58)]


def _unit(record: Record) -> str:
    return _text(record.get("abscissa_axis_units_lab", ""))


def _text(field: str) -> str:
    return "" if field.strip().upper() == "NONE" else field.strip()


def _is_waveform(record: Record) -> bool:
    is_spectrum = record["abscissa_spec_data_type"] in (FREQUENCY, ORDER) or is_frequency(_unit(record))
    return record["func_type"] in TIME_RECORDS and not is_spectrum


def _name(record: Record, records: list[Record]) -> str:
    """The sensor's own name where that tells it apart. Else node and direction do, whatever is missing."""
    entity = _text(record["rsp_ent_name"])
    node = record["rsp_node"]
    direction = abs(record["rsp_dir"])
    namesakes = [other for other in records if entity and _text(other["rsp_ent_name"]) == entity]
    name = entity or f"node{node}"
    if len(namesakes) == 1 or (direction <= 1 and all(other["rsp_node"] == node for other in namesakes)):
        return name
    return f"{name}_{node}{DIRECTIONS[direction] if direction < len(DIRECTIONS) else direction}"
