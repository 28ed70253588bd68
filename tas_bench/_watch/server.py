"""Serves the page. It answers only GET, from a fixed list of addresses, and writes nothing."""

import ipaddress
import json
import re
import socket
import socketserver
import sys
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from typing import Any
from urllib.parse import parse_qs

from tas_bench._watch.run_view import RunView

_PAGE_FILES = {
    "/": ("index.html", "text/html"),
    "/watch.css": ("watch.css", "text/css"),
    "/watch.js": ("watch.js", "text/javascript"),
    "/plot.js": ("plot.js", "text/javascript"),
}


def _is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False


# Not http.server's own class, which asks DNS for its name and can stall on a lab's closed network.
class WatchServer(socketserver.ThreadingTCPServer):
    daemon_threads = True
    allow_reuse_address = sys.platform != "win32"  # There it would let two servers share one port.
    request_queue_size = 32

    def __init__(self, view: RunView, host: str = "127.0.0.1", port: int = 0) -> None:
        self.view = view
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Handler)
        bound, bound_port = self.socket.getsockname()[:2]
        self.loopback_only = _is_loopback(bound)
        name = socket.gethostname() if ipaddress.ip_address(bound).is_unspecified else bound
        self.url = f"http://[{name}]:{bound_port}/" if ":" in name else f"http://{name}:{bound_port}/"

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError | TimeoutError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: WatchServer
    timeout = 30

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        host = re.sub(r":\d+$", "", self.headers.get("Host", "localhost"))
        if self.server.loopback_only and not _is_loopback(host):
            # Otherwise any web site could read the results, by pointing its own name at this computer.
            self.send_error(HTTPStatus.FORBIDDEN, "Open this page as localhost, or start watch with --host")
        elif path in _PAGE_FILES:
            name, content_type = _PAGE_FILES[path]
            self._reply((files("tas_bench._watch") / "page" / name).read_text(encoding="utf-8"), content_type)
        elif path == "/state.json":
            self._reply(json.dumps(self.server.view.state()), "application/json")
        elif path == "/trace.json" and (trace := self._trace(query)) is not None:
            self._reply(trace, "application/json")
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def log_message(self, format: str, *args: Any) -> None:
        """A line for each poll would bury the address."""

    def _trace(self, query: str) -> str | None:
        values = {name: given[0] for name, given in parse_qs(query).items()}
        if not re.fullmatch(r"[0-9]{1,6}", values.get("attempt", "")):
            return None
        return self.server.view.trace_json(values.get("test", ""), int(values["attempt"]))

    def _reply(self, text: str, content_type: str) -> None:
        body = text.encode("utf-8")
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{content_type}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("Content-Security-Policy", "default-src 'self'; img-src data:")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        self.wfile.write(body)
