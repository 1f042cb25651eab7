"""An object in S3, or all those under a prefix. boto3 takes keys and endpoint from the environment."""

import json
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.files import replacing, write_text
from wearcast.tasks.core.limits import Limits

SECONDS_TO_CONNECT = 10


def mirror_objects(url: str, mirror: Path, limits: Limits) -> Path:
    bucket, _, prefix = url.removeprefix("s3://").partition("/")
    try:
        import boto3
        from botocore.config import Config
        from botocore.exceptions import BotoCoreError, ClientError
    except ImportError:
        raise InputError(f"{url} needs boto3. Install wearcast with its extra `s3`.") from None
    try:
        client = boto3.client(
            "s3", config=Config(connect_timeout=SECONDS_TO_CONNECT, retries={"max_attempts": 1})
        )
        objects, is_file = _listed(client, bucket, prefix)
        if not objects:
            raise InputError(f"{url} holds nothing. Check the path.")
        _bring_up_to_date(client, bucket, objects, mirror, limits)
    except (BotoCoreError, ClientError, ValueError) as cause:
        if isinstance(cause, InputError):
            raise
        raise InputError(
            f"{url} cannot be read: {str(cause).rstrip('.')}. Check the path, AWS_ENDPOINT_URL and the AWS "
            "keys in the environment."
        ) from None
    return mirror / next(iter(objects)) if is_file else mirror


def _listed(client: Any, bucket: str, prefix: str) -> tuple[dict[str, dict], bool]:
    """By their names in the mirror, and whether `prefix` is one object."""
    pages = client.get_paginator("list_objects_v2").paginate(Bucket=bucket, Prefix=prefix)
    found = {
        one["Key"]: one for page in pages for one in page.get("Contents", ()) if not one["Key"].endswith("/")
    }
    if prefix in found:
        return {PurePosixPath(prefix).name: found[prefix]}, True
    folder = prefix and prefix.rstrip("/") + "/"
    objects = {key.removeprefix(folder): one for key, one in found.items() if key.startswith(folder)}
    # A key is any text, and must not lead out of the mirror.
    return {
        name: one
        for name, one in objects.items()
        if all(part and part[0] != "." and "\\" not in part for part in name.split("/"))
    }, False


def _bring_up_to_date(
    client: Any, bucket: str, objects: dict[str, dict], mirror: Path, limits: Limits
) -> None:
    memory, known = mirror / ".versions.json", {}
    with suppress(OSError, ValueError):
        known = dict(json.loads(memory.read_bytes()))
    versions = {name: f"{bucket}/{one['Key']} {one['ETag']}" for name, one in objects.items()}
    stale = [name for name in objects if known.get(name) != versions[name] or not (mirror / name).is_file()]
    write_text(memory, json.dumps({name: versions[name] for name in versions.keys() - stale}))
    for path in [path for path in mirror.rglob("*") if path.is_file() and path != memory]:
        if path.relative_to(mirror).as_posix() not in objects:
            path.unlink()
    for name in stale:
        limits.check_size(f"s3://{bucket}/{objects[name]['Key']}", objects[name]["Size"])
        with replacing(mirror / name) as temporary, temporary.open("wb") as file:
            for chunk in client.get_object(Bucket=bucket, Key=objects[name]["Key"])["Body"].iter_chunks(
                2**20
            ):
                file.write(chunk)
    write_text(memory, json.dumps(versions))
