"""The web server under `watch` and `console`, and the routes of the live view that both offer."""

import ipaddress
import logging
import math
import re
import socket
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from flask import Blueprint, Flask, Response, abort, render_template, request, send_from_directory
from waitress import wasyncore
from waitress.server import create_server

from tas_bench._base.errors import InputError
from tas_bench._watch.run_view import RunView
from tas_bench._watch.trace import WHOLE

PAGE_FOLDER = Path(__file__).with_name("page")
_POLICY = "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; form-action 'self'; base-uri 'none'"
# Windows takes these from its registry, where a script is often plain text.
_TYPES = {".css": "text/css", ".js": "text/javascript"}


class Server:
    """A listening socket. With no `port` it takes the usual one, or else any that is free."""

    def __init__(self, host: str, port: int | None, usual_port: int) -> None:
        if port is not None and not 0 <= port <= 65535:
            raise InputError(f"--port must be from 0 to 65535, not {port}")
        self._socket = _listen(host, port, usual_port)
        bound, self.port = self._socket.getsockname()[:2]
        self.loopback_only = is_loopback(bound)
        name = socket.gethostname() if ipaddress.ip_address(bound).is_unspecified else bound
        self.url = f"http://[{name}]:{self.port}/" if ":" in name else f"http://{name}:{self.port}/"
        self._channels: dict[int, Any] = {}
        self._stopped = False

    def serve(self, app: Flask) -> None:
        """Serve until `stop` or Ctrl-C."""
        # Larger bodies are refused unread. Up to here the app refuses them, and can say why.
        largest_bytes = 2 * (app.config["MAX_CONTENT_LENGTH"] or 1000)
        server = create_server(
            app, map=self._channels, sockets=[self._socket], threads=12, max_request_body_size=largest_bytes
        )
        # A page asks for several files at once, which is no cause for a warning in the operator's window.
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        try:
            while not self._stopped:
                wasyncore.loop(timeout=0.2, map=self._channels, count=1)
        finally:
            server.task_dispatcher.shutdown(timeout=1)
            wasyncore.close_all(self._channels)

    def stop(self) -> None:
        self._stopped = True


def _listen(host: str, port: int | None, usual_port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with suppress(OSError, TypeError):
            return socket.create_server((host, usual_port), family=family)
    try:
        return socket.create_server((host, port or 0), family=family)
    except (OSError, TypeError) as error:  # The socket module raises TypeError for a name that it cannot encode.
        where = f"{host}, port {port}" if port else host
        raise InputError(f"cannot listen on {where}: {getattr(error, 'strerror', None) or error}") from error


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False


def new_app(package: str, loopback_only: bool) -> Flask:
    """An app that loads nothing from elsewhere, and serves the live view's style and scripts."""
    app = Flask(package, static_folder=None, template_folder="page")
    app.jinja_options = {"trim_blocks": True, "lstrip_blocks": True}
    app.json.sort_keys = False  # type: ignore[attr-defined]

    @app.before_request
    def refuse_other_names() -> None:
        """Otherwise any web site could read the results, by pointing its own name at this computer."""
        if loopback_only and not is_loopback(re.sub(r":\d+$", "", request.headers.get("Host", "localhost"))):
            abort(403, "This page answers only to the names 127.0.0.1 and localhost.")

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.setdefault("Content-Security-Policy", _POLICY)
        response.headers.update({"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"})
        response.headers.update({"Referrer-Policy": "same-origin", "Cross-Origin-Resource-Policy": "same-origin"})
        return response

    serve_assets(app, PAGE_FOLDER)
    return app


def serve_assets(app: Flask, folder: Path) -> None:
    def send() -> Response:
        return send_from_directory(folder, name := request.path[1:], mimetype=_TYPES[Path(name).suffix])

    for file in folder.iterdir():
        if file.suffix in _TYPES:
            app.add_url_rule(f"/{file.name}", file.name, send)


def live_routes(view_of: Callable[..., RunView]) -> Blueprint:
    """The live page's routes. `view_of` gets the variables of the prefix under which these are registered."""
    routes = Blueprint("live", __name__, template_folder="page")

    @routes.get("/state.json")
    def state(**where: str) -> dict[str, Any]:
        return view_of(**where).state()

    @routes.get("/trace.json")
    def trace(**where: str) -> dict[str, Any]:
        if (attempt := _attempt()) is None:
            abort(404)
        return view_of(**where).trace(request.args.get("test", ""), attempt) or abort(404)

    @routes.get("/view.json")
    def view(**where: str) -> dict[str, Any]:
        from_s, to_s = (request.args.get(name, math.nan, float) for name in ("from", "to"))
        span_s = (from_s, to_s) if from_s < to_s else WHOLE
        return view_of(**where).snapshot(request.args.get("test"), _attempt(), span_s)

    return routes


def _attempt() -> int | None:
    given = request.args.get("attempt", "")
    return int(given) if re.fullmatch(r"[0-9]{1,6}", given) else None


def watch_app(view: RunView, loopback_only: bool) -> Flask:
    """The read-only page of one run."""
    app = new_app(__name__, loopback_only)
    app.register_blueprint(live_routes(lambda: view))
    app.add_url_rule("/", "page", lambda: render_template("watch.html"))
    return app
