"""WAV, NumPy, TDMS and Universal File Format 58, each through its usual library."""

import io
import struct
import threading
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.opening import check_zip
from wearcast.tasks.readers.recordings.content import Content, columns_of, from_variables, unnamed
from wearcast.tasks.settings.reading import ReadOptions

_CATCHING = threading.Lock()  # warnings are caught for the whole process, and files are read on threads
UFF_TIME_RECORDS = (0, 1)  # function types: unknown, time response
UFF_FREQUENCY = 18
UFF_DIRECTIONS = {1: "x", 2: "y", 3: "z"}


def read_wav(data: bytes, path: Path, options: ReadOptions) -> Content:
    """Integer samples keep their counts: a WAV file does not say what full scale means."""
    from scipy.io import wavfile

    with _CATCHING, warnings.catch_warnings(record=True, action="always") as complaints:
        rate, samples = wavfile.read(io.BytesIO(data))
    values = samples.astype(np.float64).reshape(len(samples), -1)
    if samples.dtype == np.uint8:
        values -= 128
    elif samples.dtype.kind == "i":
        # SciPy pads 24-bit samples with low zeros.
        order = ">" if data.startswith(b"RIFX") else "<"
        (frame_bytes,) = struct.unpack_from(f"{order}H", data, data.index(b"fmt ") + 20)
        values /= 256 ** (samples.dtype.itemsize - frame_bytes // values.shape[1])
    content = unnamed(list(values.T)).at_rate(rate)
    if any("EOF" in str(complaint.message) for complaint in complaints or ()):
        content.notes.append(f"{path} ends before its stated length.")
    return content


def read_numpy(data: bytes, path: Path, options: ReadOptions) -> Content:
    if data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_zip(archive, path, len(data), options.limits)
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            return from_variables(dict(arrays), str(path), options.limits)
    array = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    if array.dtype.names:
        return from_variables({name: array[name] for name in array.dtype.names}, str(path), options.limits)
    return unnamed(columns_of(array, str(path), options.limits))


def read_tdms(data: bytes, path: Path, options: ReadOptions) -> Content:
    from nptdms import TdmsFile

    content = Content({})
    with TdmsFile.open(io.BytesIO(data)) as file:
        channels = [channel for group in file.groups() for channel in group.channels() if len(channel)]
        options.limits.check_unpacked(path, len(data), 8 * sum(map(len, channels)))
        counts = Counter(channel.name for channel in channels)
        for channel in channels:
            name = channel.name if counts[channel.name] == 1 else f"{channel.group_name}.{channel.name}"
            content.channels[name] = channel[:]
            if (step := channel.properties.get("wf_increment", 0)) > 0:
                content.rates[name] = 1 / step
        if file.file_status.incomplete_final_segment:
            content.notes.append(f"{path} ends before its stated length.")
    return content


def read_uff(data: bytes, path: Path, options: ReadOptions) -> Content:
    import pyuff

    file = pyuff.UFF(str(path))  # it reads by name only
    content = Content({})
    for index in np.flatnonzero(np.asarray(file.get_set_types()) == 58):
        record = file.read_sets(int(index))
        if record["func_type"] not in UFF_TIME_RECORDS or record["abscissa_spec_data_type"] == UFF_FREQUENCY:
            continue
        if not record["abscissa_spacing"]:
            raise InputError(f"{path} is not evenly sampled. Export it at a constant rate.")
        name = record["rsp_ent_name"].strip()
        name = f"node{record['rsp_node']}" if name.upper() in ("", "NONE") else name
        if name in content.channels:
            name = f"{name}_{record['rsp_node']}{UFF_DIRECTIONS.get(abs(record['rsp_dir']), '')}"
        name = f"{name}_{index + 1}" if name in content.channels else name
        content.channels[name] = record["data"]
        if record["abscissa_inc"] > 0:
            content.rates[name] = 1 / record["abscissa_inc"]
    if not content.channels:
        raise InputError(f"{path} has no time record (data set 58). Export the waveform, not a spectrum.")
    return content
