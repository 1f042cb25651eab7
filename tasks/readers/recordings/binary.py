"""WAV and NumPy files."""

import io
import struct
import threading
import warnings
import zipfile
from pathlib import Path

import numpy as np

from wearcast.tasks.core.opening import check_zip
from wearcast.tasks.readers.recordings.content import Content, columns_of, from_variables, unnamed
from wearcast.tasks.settings.reading import ReadOptions

_CATCHING = threading.Lock()  # warnings are caught for the whole process, and files are read on threads
EXTENSIBLE = 0xFFFE


def read_wav(data: bytes, path: Path, options: ReadOptions) -> Content:
    """Integer samples keep their counts: a WAV file does not say what full scale means."""
    from scipy.io import wavfile

    with _CATCHING, warnings.catch_warnings(record=True, action="always") as complaints:
        rate, samples = wavfile.read(io.BytesIO(data))
    values = samples.astype(np.float64).reshape(len(samples), -1)
    if samples.dtype == np.uint8:
        values -= 128
    elif samples.dtype.kind == "i":
        # Unused bits are low zeros, in the file or added by SciPy. A few writers leave the high ones unused.
        padding = 2 ** max(8 * samples.dtype.itemsize - _valid_bits(data), 0)
        values /= 1 if np.any(values % padding) else padding
    content = unnamed(list(values.T)).at_rate(rate)
    if any("EOF" in str(complaint.message) for complaint in complaints or ()):
        content.notes.append(f"{path} ends before its stated length.")
    return content


def _valid_bits(data: bytes) -> int:
    order = ">" if data.startswith(b"RIFX") else "<"
    start = data.index(b"fmt ") + 8
    kind, bits = struct.unpack_from(f"{order}H12xH", data, start)
    return (kind == EXTENSIBLE and struct.unpack_from(f"{order}H", data, start + 18)[0]) or bits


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
