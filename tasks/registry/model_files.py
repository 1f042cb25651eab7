"""A prognoser on disk: a JSON description beside its arrays. The same fit gives the same bytes."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import safetensors.numpy

from wearcast.models.core import storable
from wearcast.models.core.errors import InputError
from wearcast.models.own.objects import OwnObject, SealedObject
from wearcast.models.prognosis.prognoser import Prognoser
from wearcast.models.prognosis.unpacking import unpack
from wearcast.tasks.core.files import copy_file, replacing, write_text
from wearcast.tasks.own_code.sealing import seal, unseal
from wearcast.tasks.own_code.trust import OwnCode
from wearcast.tasks.store.workspace import check_format, read_json

FORMAT = 2
DESCRIPTION = "prognoser.json"
ARRAYS = "arrays.safetensors"


def save_prognoser(prognoser: Prognoser, folder: Path, provenance: Mapping[str, Any] | None = None) -> None:
    """`provenance` holds facts of its training that no forecast reads, such as how age was counted."""
    sealed: list[SealedObject] = []

    def convert(value: Any) -> Any:
        if isinstance(value, OwnObject):
            sealed.append(value := seal(value))
        return value

    description, arrays = storable.pack(prognoser, convert)
    content = safetensors.numpy.save(arrays)
    with replacing(folder / ARRAYS) as temporary:
        temporary.write_bytes(content)
    # The checksum ties the two files together, so a save that stopped between them is noticed.
    document = {
        "format_version": FORMAT,
        "arrays_sha256": _sha256(content),
        "prognoser": description,
    }
    document |= {"code": dict(pair for one in sealed for pair in one.code.items())} if sealed else {}
    document |= {"provenance": provenance} if provenance else {}
    write_text(folder / DESCRIPTION, json.dumps(document, indent=1, allow_nan=False) + "\n")


def load_prognoser(folder: Path, code: OwnCode | None = None) -> Prognoser:
    """Without `code`, none of the user's runs: a model that needs some can be described, but not used."""

    def convert(part: Any) -> Any:
        return unseal(part, code) if isinstance(part, SealedObject) else part

    text = _read(folder / DESCRIPTION)
    content = _read(folder / ARRAYS)
    try:
        document = dict(json.loads(text))
        check_format(folder / DESCRIPTION, document, FORMAT)
        if document["arrays_sha256"] != _sha256(content):
            raise ValueError(f"{ARRAYS} does not match its checksum")
        prognoser = unpack(document["prognoser"], safetensors.numpy.load(content), convert)
        if not isinstance(prognoser, Prognoser):
            raise TypeError("it holds no prognoser")
        return prognoser
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, safetensors.SafetensorError) as cause:
        raise InputError(f"The model in {folder} is damaged ({cause}). Run `wearcast train`.") from cause


def read_provenance(folder: Path) -> dict[str, Any]:
    """Empty for a model of the first two releases."""
    return read_json(folder / DESCRIPTION).get("provenance", {})


def code_needed(folder: Path) -> dict[str, str]:
    """The digest of each of the user's modules that it runs."""
    return read_json(folder / DESCRIPTION).get("code", {})


def copy_model(source: Path, target: Path) -> None:
    for name in (ARRAYS, DESCRIPTION):  # the description last, so that it vouches for both
        copy_file(source / name, target / name)


def digest_of(folder: Path) -> str:
    """Names the content: the description holds the arrays' checksum, so it stands for both files."""
    return _sha256(_read(folder / DESCRIPTION))


def _read(path: Path) -> bytes:
    if not path.is_file():
        raise InputError(f"The model file {path} is missing. Run `wearcast train`.")
    return path.read_bytes()


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
