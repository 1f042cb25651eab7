"""Servers and processes on 127.0.0.1."""

import email.policy
import json
import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

import psutil
from aiosmtpd.controller import Controller


def eventually(probe, what, seconds=300, pause=0.5):
    """The first true value of `probe()`. The deadline is generous, for busy machines."""
    deadline = time.monotonic() + seconds
    while not (value := probe()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
    return value


@contextmanager
def dead_port():
    """A port that is ours, and refuses every connection."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved.getsockname()[1]


def free_port():
    with dead_port() as port:
        return port


def still_running(processes):
    def runs(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return [process for process in processes if runs(process)]


@contextmanager
def background(command, log, **options):
    """A process with its output in `log`. It and its descendants are ended with the block."""
    with log.open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, stdin=subprocess.DEVNULL, **options)
    try:
        yield process
    finally:
        if process.poll() is None:
            parent = psutil.Process(process.pid)
            for member in [parent, *parent.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
            process.wait()


@contextmanager
def mail_server(refused=()):
    """Its port, and the mails that it has taken. It knows no mailbox among `refused`."""
    inbox = []

    class Handler:
        async def handle_RCPT(self, server, session, envelope, address, options):
            if address in refused:
                return "550 No such mailbox"
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, server, session, envelope):
            inbox.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    server = Controller(Handler(), "127.0.0.1", free_port(), server_hostname="localhost")
    server.start()
    try:
        yield server.port, inbox
    finally:
        server.stop()


@contextmanager
def webhook():
    """Records each POST in `.received`. Answers with the codes of `.answers`, and then with 200.

    Like a chat service, it refuses a `message` of more than `.longest` characters.
    """

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if len(body.get("message", "")) > server.longest:
                self.send_error(400)
                return
            server.received.append({**body, "key": self.headers["Idempotency-Key"]})
            answer = server.answers.pop(0) if server.answers else 200
            if callable(answer):
                answer()
                return
            code, headers = answer if isinstance(answer, tuple) else (answer, {})
            self.send_response(code)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.received, server.answers = [], []
        server.longest = float("inf")
        server.url = f"http://127.0.0.1:{server.server_port}/hook/s3cret"
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
