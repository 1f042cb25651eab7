import asyncio
from base64 import b64encode

import pytest
from starlette.responses import PlainTextResponse

from wearcast.flows.serving.access import Access
from wearcast.flows.serving.guard import Guard


def knock(path="/api", password=None, kind="http", **headers):
    """The status of the answer, or for a websocket the first event."""
    guard = Guard(PlainTextResponse("in"), Access(password=password), asks_password=True)
    raw = [(name.encode(), value.encode()) for name, value in {"host": "127.0.0.1:5000", **headers}.items()]
    sent = asyncio.Queue()
    asyncio.run(guard({"type": kind, "path": path, "headers": raw}, None, sent.put))
    first = sent.get_nowait()
    return first.get("status", first["type"])


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"host": "localhost:5000", "origin": "http://localhost:5000"}, 200),
        ({"host": "[::1]:5000"}, 200),
        ({"origin": "http://127.0.0.1:8888"}, 403),
        ({"origin": "null"}, 403),
        ({"host": "rebound.example:5000", "origin": "http://rebound.example:5000"}, 403),
    ],
)
def test_without_a_password_only_this_machine_and_origin_get_in(headers, status):
    assert knock(**headers) == status


def test_with_a_password_any_name_of_the_machine_serves():
    named = {"password": "long enough to do", "host": "plant.example", "origin": "https://plant.example"}
    assert knock(**named) == 401
    assert knock(**named, authorization="Basic " + b64encode(b"wearcast:long enough to do").decode()) == 200


def test_websockets_of_other_origins_and_the_assistant_are_refused():
    assert knock("/ajax-api/3.0/mlflow/assistant/config") == 403
    assert knock(kind="websocket", origin="http://127.0.0.1:8888") == "websocket.close"
