"""The report and fleet.csv over HTTP. Nothing else in the workspace is reachable."""

from pathlib import Path

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route

from wearcast.tasks.monitoring.announcing import notices
from wearcast.tasks.report.notices import with_notices

HEADERS = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
NO_REPORT = (
    '<!doctype html><meta charset="utf-8"><meta http-equiv="refresh" content="15"><title>wearcast</title>'
    "<main><p>There is no report yet. It appears here when the first run ends.</p></main>"
)


def report_site(root: Path) -> Starlette:
    def page(request: Request) -> Response:
        path = root / "reports" / "index.html"
        text, status = (path.read_bytes().decode(), 200) if path.exists() else (NO_REPORT, 503)
        return HTMLResponse(with_notices(text, notices(root)), status, HEADERS)

    def table(request: Request) -> Response:
        path = root / "reports" / "fleet.csv"
        if not path.exists():
            return PlainTextResponse("There is no forecast yet.", 503, HEADERS)
        return Response(path.read_bytes(), headers=HEADERS, media_type="text/csv")

    def health(request: Request) -> Response:
        return PlainTextResponse("OK")

    routes = {"/": page, "/index.html": page, "/fleet.csv": table, "/health": health}
    return Starlette(routes=[Route(path, answer) for path, answer in routes.items()])
