"""The report, its tables and the API over HTTP. Nothing else in the workspace is reachable."""

from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response

from wearcast import __version__
from wearcast.flows.serving.api import DESCRIPTION, add_api
from wearcast.flows.serving.api_docs import docs_page
from wearcast.flows.serving.live_page import bring_up_to_date, live_page
from wearcast.flows.serving.metrics import CONTENT_TYPE, metrics_text
from wearcast.flows.serving.middleware import LimitedBodies, UncachedAnswers
from wearcast.tasks.report.revision import stated_revision

FILES = {
    "fleet.csv": ("text/csv", "There is no forecast yet."),
    "plan.csv": ("text/csv", "There is no plan yet. Set plan.windows in params.yaml."),
    "plan.ics": ("text/calendar", "There is no plan yet. Set plan.windows in params.yaml."),
}


def report_site(root: Path) -> FastAPI:
    # FastAPI's own pages of documentation load their scripts from the internet.
    app = FastAPI(
        title="wearcast", version=__version__, description=DESCRIPTION, docs_url=None, redoc_url=None
    )
    app.add_middleware(LimitedBodies)
    app.add_middleware(UncachedAnswers)
    add_api(app, root)

    def page() -> Response:
        return HTMLResponse(*live_page(root))

    def revision() -> Response:
        """An open page asks, to learn whether it should reload."""
        bring_up_to_date(root)
        return JSONResponse(stated_revision(root))

    def docs() -> Response:
        return HTMLResponse(docs_page(app.openapi()))

    def health() -> Response:
        return PlainTextResponse("OK")

    @app.get("/metrics", response_class=PlainTextResponse, summary="Metrics for Prometheus")
    def metrics() -> Response:
        """The number of assets of each status, and how the scheduled runs are faring."""
        return Response(metrics_text(root), media_type=CONTENT_TYPE)

    routes = {"/": page, "/index.html": page, "/revision": revision, "/docs": docs, "/health": health}
    for path, answer in routes.items():
        app.add_api_route(path, answer, methods=["GET", "HEAD"], include_in_schema=False)
    for name in FILES:
        _add_file(app, root / "reports" / name)
    return app


def _add_file(app: FastAPI, path: Path) -> None:
    media_type, if_missing = FILES[path.name]

    def file() -> Response:
        try:
            return Response(path.read_bytes(), media_type=media_type)
        except FileNotFoundError:
            return PlainTextResponse(if_missing, 503)

    app.add_api_route(f"/{path.name}", file, methods=["GET", "HEAD"], include_in_schema=False)
