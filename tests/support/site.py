"""The report's server behind its guard, in a thread on loopback."""

import socket
import threading
from contextlib import contextmanager

import httpx
import uvicorn

from wearcast.flows.serving.access import Access
from wearcast.flows.serving.guard import Guard
from wearcast.flows.serving.report_site import report_site

LOGIN = ("wearcast", "only for these tests")


@contextmanager
def served(workspace):
    """Yields a client that has the password."""
    app = Guard(report_site(workspace.root), Access(password=LOGIN[1]), asks_password=True)
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=1))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        try:
            with httpx.Client(base_url=address, auth=LOGIN, timeout=120, trust_env=False) as client:
                yield client
        finally:
            server.should_exit = True
            thread.join()
