"""A door in front of the servers.

Left to themselves, Prefect answers a web page of any origin, and MLflow one on any port of localhost.
"""

import base64
import hmac
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse

from wearcast.flows.serving.access import Access
from wearcast.tasks.core.network import is_loopback


@dataclass(frozen=True)
class Guard:
    """ASGI middleware."""

    app: Callable[..., Awaitable[None]]
    access: Access
    asks_password: bool  # Prefect has a login page of its own

    async def __call__(self, scope: dict[str, Any], receive: Any, send: Any) -> None:
        refusal = None if scope["type"] == "lifespan" else self._refusal(scope["path"], Headers(scope=scope))
        if refusal is None:
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await refusal(scope, receive, send)

    def _refusal(self, path: str, headers: Headers) -> PlainTextResponse | None:
        host = headers.get("host", "")
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        # With no password, a web page could otherwise point its own name at 127.0.0.1.
        if self.access.login is None and not is_loopback(name):
            return PlainTextResponse("This server answers only to localhost.", 403)
        if headers.get("origin") not in (None, f"http://{host}", f"https://{host}"):
            return PlainTextResponse("Requests from other origins are refused.", 403)
        if "/mlflow/assistant" in path:
            return PlainTextResponse("MLflow's assistant can run commands, and is switched off.", 403)
        if self.asks_password and path != "/health" and not self._has_password(headers):
            challenge = {"WWW-Authenticate": 'Basic realm="wearcast"'}
            return PlainTextResponse("A password is required.", 401, challenge)
        return None

    def _has_password(self, headers: Headers) -> bool:
        if self.access.login is None:
            return True
        expected = b"Basic " + base64.b64encode(self.access.login.encode())
        return hmac.compare_digest(headers.get("authorization", "").encode(), expected)
