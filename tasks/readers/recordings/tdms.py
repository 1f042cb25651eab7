"""National Instruments' TDMS files."""

import io
import logging
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from wearcast.models.core.arrays import Floats
from wearcast.models.core.errors import InputError
from wearcast.tasks.core.names import listed, quoted
from wearcast.tasks.readers.recordings.axis import SPECTRUM, is_frequency, is_time, rate_of, take_time_axis
from wearcast.tasks.readers.recordings.content import Content
from wearcast.tasks.settings.reading import ReadOptions

DEFAULT_INCREMENT = 1.0  # what LabVIEW writes when it was told none
_SCALE_TYPE = re.compile(r"NI_Scale\[\d+\]_Scale_Type")


def read_tdms(data: bytes, path: Path, options: ReadOptions) -> Content:
    from nptdms import TdmsFile

    logging.getLogger(
        "nptdms.scaling"
    ).disabled = True  # its one complaint is made here, with the file's name
    content = Content({})
    with TdmsFile.open(io.BytesIO(data)) as file:
        channels = [channel for group in file.groups() for channel in group.channels() if len(channel)]
        options.limits.check_unpacked(path, len(data), 8 * sum(map(len, channels)))
        spectra = [channel for channel in channels if _is_spectrum(channel.properties)]
        if spectra and len(spectra) == len(channels):
            raise InputError(f"{path} {SPECTRUM}")
        if spectra:
            content.notes.append(f"{path}: {listed([each.name for each in spectra])} left out: spectra.")
        counts = Counter(channel.name for channel in channels)
        for group in file.groups():
            part = Content({}, notes=content.notes)
            for channel in group.channels():
                if len(channel) and not _is_spectrum(channel.properties):
                    name = channel.name if counts[channel.name] == 1 else f"{group.name}.{channel.name}"
                    _add(part, name, channel, str(path))
                    if scale := _unknown_scale(channel.properties, group.properties, file.properties):
                        content.notes.append(
                            f"{path}: channel {quoted(name)} is in raw counts, since its scale ({scale}) is "
                            "not supported. Export it scaled."
                        )
            take_time_axis(part, str(path), options)  # each group may have its own
            content.channels |= part.channels
            content.rates |= part.rates
        if file.file_status.incomplete_final_segment:
            content.notes.append(f"{path} ends before its stated length.")
    return content


def _is_spectrum(properties: dict[str, Any]) -> bool:
    return any(is_frequency(str(properties.get(key, ""))) for key in ("wf_xname", "wf_xunit_string"))


def _add(content: Content, name: str, channel: Any, file: str) -> None:
    samples = channel[:]
    properties = channel.properties
    if samples.dtype.kind == "M":
        content.channels["time (s)"] = _seconds(samples)
    elif samples.dtype.kind in "iuf":
        if is_time(timed := f"{name} ({properties.get('unit_string', '')})"):
            name = timed
        content.channels[name] = samples.astype(np.float64)
        step = float(properties.get("wf_increment", 0))
        unit = str(properties.get("wf_xunit_string", ""))
        is_default = step == DEFAULT_INCREMENT and unit.strip().lower() in ("", "s")
        if not is_default and (rate := rate_of(step, unit, f"{file}, channel {quoted(name)}", content.notes)):
            content.rates[name] = rate


def _seconds(stamps: Any) -> Floats:
    return (stamps - stamps[0]) / np.timedelta64(1, "s")


def _unknown_scale(*levels: dict[str, Any]) -> str:
    """The types of a scaling that is still due, and that the library cannot apply."""
    from nptdms.scaling import get_scaling

    due = [properties for properties in levels if properties.get("NI_Scaling_Status") != "scaled"]
    types = [
        str(kind) for properties in due for key, kind in properties.items() if _SCALE_TYPE.fullmatch(key)
    ]
    return ", ".join(types) if types and get_scaling(*levels) is None else ""
