"""optuna-dashboard in a background thread, on loopback only: it has no authentication."""

from __future__ import annotations

import socketserver
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer, make_server

from optuna.storages import BaseStorage

_HOST, _PORT = "127.0.0.1", 8080


class _Server(socketserver.ThreadingMixIn, WSGIServer):
    daemon_threads = True


class _QuietHandler(WSGIRequestHandler):
    def log_message(self, *_: Any) -> None:
        """A line for each poll would bury the progress bar."""


@contextmanager
def serve(storage: str | BaseStorage, port: int = _PORT) -> Iterator[str]:
    """Yields the address. Any free port is taken if `port` is in use."""
    from optuna_dashboard import wsgi

    app = wsgi(storage)
    try:
        server = make_server(_HOST, port, app, _Server, _QuietHandler)
    except OSError:
        server = make_server(_HOST, 0, app, _Server, _QuietHandler)
    threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
    try:
        yield f"http://{_HOST}:{server.server_port}/dashboard"
    finally:
        server.shutdown()
        server.server_close()
