"""An object in S3, or all those under a prefix. boto3 takes keys and endpoint from the environment."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path, PurePosixPath
from typing import Any

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.files import replacing
from wearcast.tasks.core.limits import MB
from wearcast.tasks.core.names import counted, listed
from wearcast.tasks.core.opening import UNPACKERS, stem_of, suffix_of
from wearcast.tasks.remote.versions import read_versions, remove_all_but, write_versions
from wearcast.tasks.settings.sections import DataSettings

SECONDS_TO_CONNECT = 10
LONGEST_NAME = 200  # bytes. A file system allows 255, and a temporary name is longer
# For tables that Athena, Firehose or Redshift wrote with no suffix. The reader tells text and JSON apart.
SUFFIX_BY_FIRST_BYTES = {b"PAR1": ".parquet", b"\x1f\x8b": ".csv.gz", b"": ".csv"}


@dataclass(frozen=True)
class S3Object:
    bucket: str
    key: str
    etag: str
    size: int

    @property
    def version(self) -> str:
        return f"{self.bucket}/{self.key} {self.etag}"


def mirror_objects(url: str, mirror: Path, data: DataSettings, warn: Callable[[str], None]) -> Path:
    bucket, _, prefix = url.removeprefix("s3://").partition("/")
    try:
        import boto3
        from botocore.config import Config
        from botocore.exceptions import BotoCoreError, ClientError
    except ImportError:
        raise InputError(f"{url} needs boto3. Install wearcast with its extra `s3`.") from None
    try:
        config = Config(connect_timeout=SECONDS_TO_CONNECT, retries={"max_attempts": 1})
        client = boto3.client("s3", config=config)
        objects = _list(client, bucket, prefix)
        is_file = prefix in objects
        if is_file:
            named = {_file_name(PurePosixPath(prefix).name): objects[prefix]}
        else:
            named = _named(objects.values(), prefix, url, warn)
        if not named:
            raise InputError(f"{url} holds nothing. Check the path.")
        names, archived = _download_changes(client, named, mirror, data)
    except InputError:
        raise
    except (BotoCoreError, ClientError, ValueError) as cause:
        raise InputError(
            f"{url} cannot be read: {str(cause).rstrip('.')}. Check the path, AWS_ENDPOINT_URL and the AWS "
            "keys in the environment."
        ) from None
    if archived:
        message = (
            f"{url}: {counted(len(archived), 'archived object')} cannot be read until restored in S3: "
            f"{listed(archived)}."
        )
        if not names:
            raise InputError(message)
        warn(message)
    return mirror / names[0] if is_file and names else mirror


def _list(client: Any, bucket: str, prefix: str) -> dict[str, S3Object]:
    pages = client.get_paginator("list_objects_v2").paginate(Bucket=bucket, Prefix=prefix)
    return {
        entry["Key"]: S3Object(bucket, entry["Key"], entry["ETag"], entry["Size"])
        for page in pages
        for entry in page.get("Contents", ())
        if not entry["Key"].endswith("/")
    }


def _named(
    objects: Iterable[S3Object], prefix: str, url: str, warn: Callable[[str], None]
) -> dict[str, S3Object]:
    """Those under the prefix that hold data, by their names in the mirror."""
    folder = prefix if prefix.endswith("/") or not prefix else f"{prefix}/"
    paths = {}
    hidden = []
    for one in objects:
        is_marker = not one.size and not PurePosixPath(one.key).suffix  # of a folder or a finished job
        if is_marker or not one.key.startswith(folder):
            continue
        parts = [part for part in one.key.removeprefix(folder).split("/") if part not in ("", ".")]
        if not parts or any(map(_is_hidden, parts)):
            hidden.append(one.key)
        else:
            paths[one] = PurePosixPath(*map(_file_name, parts))
    if hidden:
        warn(
            f"{url}: {counted(len(hidden), 'object')} left out, since a name that begins with '_' or '.' "
            f"marks unfinished work or metadata: {listed(hidden)}. Rename any that holds readings."
        )
    # Keys that differ can give one path, as a//b and a/b do, and a key can also be the folder of another.
    folders = {str(parent) for path in paths.values() for parent in path.parents}
    named: dict[str, S3Object] = {}
    for one in sorted(paths, key=lambda one: (len(one.key), one.key)):
        names = chain([str(paths[one])], (_numbered(paths[one], number) for number in count(2)))
        named[next(name for name in names if name not in named and name not in folders)] = one
    return named


def _is_hidden(part: str) -> bool:
    """By the rule of Hadoop and Spark, which also keeps `..` from leading out of the mirror."""
    return part.startswith(".") or (part.startswith("_") and "=" not in part)


def _file_name(part: str) -> str:
    part = part.replace("\\", "%5C")
    if len(part.encode()) <= LONGEST_NAME:
        return part
    return f"{part[:20]}-{hashlib.sha256(part.encode()).hexdigest()[:12]}-{part[-20:]}"


def _numbered(path: PurePosixPath, number: int) -> str:
    stem = stem_of(Path(path))
    return str(path.with_name(f"{stem} ({number}){path.name.removeprefix(stem)}"))


def _download_changes(
    client: Any, objects: dict[str, S3Object], mirror: Path, data: DataSettings
) -> tuple[list[str], list[str]]:
    """Returns the names in the mirror, and the keys that are archived and have no copy."""
    known = read_versions(mirror)
    current: dict[str, str] = {}
    stale = {}
    for name, one in objects.items():
        spellings = {_with_suffix(name, first_bytes, objects, data) for first_bytes in SUFFIX_BY_FIRST_BYTES}
        copies = {spelling: one.version for spelling in spellings if known.get(spelling) == one.version}
        current |= copies
        if not copies:
            stale[name] = one
    write_versions(mirror, current)
    remove_all_but(mirror, set(current))
    archived = []
    try:
        for name, one in stale.items():
            data.limits.check_size(f"s3://{one.bucket}/{one.key}", one.size)
            try:
                body = client.get_object(Bucket=one.bucket, Key=one.key)["Body"]
            except client.exceptions.InvalidObjectState:
                archived.append(one.key)
                continue
            except client.exceptions.NoSuchKey:  # deleted since it was listed
                continue
            first_bytes = body.read(4)
            name = _with_suffix(name, first_bytes, objects, data)
            with replacing(mirror / name) as temporary, temporary.open("wb") as file:
                file.writelines(chain([first_bytes], body.iter_chunks(MB)))
            current[name] = one.version
    finally:  # so that a broken connection does not cost what has been fetched
        write_versions(mirror, current)
    return list(current), archived


def _with_suffix(name: str, first_bytes: bytes, taken: dict[str, S3Object], data: DataSettings) -> str:
    """A table needs a suffix to be read."""
    path = Path(name)
    if data.format != "table" or suffix_of(path):
        return name
    if path.suffix.lower() in UNPACKERS:
        stem = name.removesuffix(path.suffix)
        suffix = f".csv{path.suffix}"
    else:
        stem = name
        suffix = next(end for start, end in SUFFIX_BY_FIRST_BYTES.items() if first_bytes.startswith(start))
    return f"{stem} (no suffix){suffix}" if stem + suffix in taken else stem + suffix
