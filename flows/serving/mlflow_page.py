"""MLflow's UI, without the assistant's panel that it opens over the page on a first visit.

The guard blocks the assistant, so the panel can do nothing but cover the links to the versions. MLflow has no
setting for it, and remembers in the browser that the panel was shown.
"""

from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from starlette.responses import HTMLResponse

App = Callable[..., Awaitable[None]]
# A first visit also gets the menus for training models, and not those for language models.
PRESETS = """
<script>
  localStorage["mlflow.assistant.fab.autoOpenedOnFirstLoad_v1"] = "true";
  localStorage["mlflow.assistant.panelOpen_v1"] = "false";
  localStorage["mlflow.workflowType_v1"] ??= '"machine_learning"';
</script>
<style>button[data-assistant-ui] { display: none !important; }</style>
"""


def without_assistant(app: App, index: Path) -> App:
    """ASGI middleware. `index` is the page that MLflow serves at its root."""
    if not index.is_file():
        return app
    page = index.read_text(encoding="utf-8").replace("</head>", f"{PRESETS}</head>", 1)

    async def patched(scope: dict[str, Any], receive: Any, send: Any) -> None:
        is_root = scope["type"] == "http" and scope["method"] == "GET" and scope["path"] == "/"
        await (HTMLResponse(page) if is_root else app)(scope, receive, send)

    return patched
