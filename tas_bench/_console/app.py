"""The console as a web app: its guards, its pages, and how it shows an error."""

import hmac
from datetime import datetime
from pathlib import Path
from urllib.parse import urlencode

from flask import Flask, abort, make_response, redirect, render_template, request
from werkzeug import Response
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from tas_bench._base.errors import TasBenchError
from tas_bench._base.wording import counted, describe_duration
from tas_bench._console import bench_pages, device_pages, plan_pages, report_pages, run_pages
from tas_bench._console.folder import OutsideError, WorkingFolder
from tas_bench._console.station import Station
from tas_bench._console.uploads import LARGEST_BYTES
from tas_bench._watch.server import live_routes, new_app, serve_assets

_LOCKED = "This address needs its key. Open the whole address that tas-bench console printed when it started."
_NOT_MADE_SAFE = (
    "The bench was NOT made safe, since its file is in that folder. Turn the RF off and stop the robot by hand."
)


def console_app(root: Path, key: str) -> Flask:
    folder = WorkingFolder(root)
    app = new_app(__name__, loopback_only=True)
    app.config.update(MAX_CONTENT_LENGTH=LARGEST_BYTES, MAX_FORM_PARTS=20_000, MAX_FORM_MEMORY_SIZE=2_000_000)
    app.extensions["station"] = station = Station(folder)
    _guard(app, key)
    serve_assets(app, Path(__file__).with_name("page"))
    app.register_blueprint(live_routes(station.view), url_prefix="/run/<path:run>")
    for pages in (bench_pages, device_pages, plan_pages, report_pages, run_pages):
        app.register_blueprint(pages.routes)
    app.jinja_env.globals["folder"] = folder.root
    app.jinja_env.filters.update(counted=counted, duration=describe_duration, local=_local, short=folder.shorten)

    @app.before_request
    def require_folder() -> None:
        """The live view says by itself that a folder has gone, and styles and scripts do not need it."""
        if request.blueprint not in (None, "live"):
            folder.require_reachable(_NOT_MADE_SAFE if request.endpoint == "bench.make_safe" else "")

    def refusal(text: str, status: int) -> Response:
        text = folder.shorten(text)
        is_from_script = request.headers.get("Sec-Fetch-Dest") == "empty"
        return make_response({"error": text} if is_from_script else render_template("refusal.html", text=text), status)

    @app.errorhandler(TasBenchError)
    def show_our_error(error: TasBenchError) -> Response:
        return refusal(str(error), 403 if isinstance(error, OutsideError) else 400)

    @app.errorhandler(OSError)
    def show_system_error(error: OSError) -> Response:
        return refusal(f"{error.filename or 'The working folder'}: {error.strerror or error}", 503)

    @app.errorhandler(HTTPException)
    def show_http_error(error: HTTPException) -> HTTPException | Response:
        if error.code == 403:
            return error  # A stranger learns nothing, not even the folder's name.
        if isinstance(error, RequestEntityTooLarge):
            return refusal(f"The upload is too large. The most is {LARGEST_BYTES // 10**6} MB.", 413)
        return refusal(error.description or error.name, error.code or 500)

    return app


def _local(moment: datetime, form: str = "%Y-%m-%d %H:%M") -> str:
    return moment.astimezone().strftime(form)


def _guard(app: Flask, key: str) -> None:
    """Admit only a browser on this computer that was given the key, on the console's own pages."""

    def is_key(given: str) -> bool:
        return hmac.compare_digest(given.encode(errors="replace"), key.encode())

    @app.before_request
    def refuse_other_sites() -> None:
        """A cookie is also sent for a page on another port of this computer, so the key alone is not enough."""
        own_origin = f"http://{request.host}"
        is_foreign = request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
        if is_foreign or request.headers.get("Origin", own_origin) != own_origin:
            abort(403, "The console takes no request from another site. Paste its address into the address bar.")

    @app.before_request
    def require_key() -> Response | None:
        # Browsers share cookies between ports, and two consoles must not overwrite each other's.
        cookie = f"tas-bench-{request.environ['SERVER_PORT']}"
        if not is_key(request.args.get("key", "")):
            if not is_key(request.cookies.get(cookie, "")):
                abort(403, _LOCKED)
            if request.method == "POST" and "Origin" not in request.headers:
                abort(403, "This request does not say which page it comes from.")
            return None
        if request.method != "GET" or request.headers.get("Sec-Fetch-Mode") != "navigate":
            return None
        # A browser's key moves from the address into a cookie, so that it is in no screenshot and no copied link.
        rest = urlencode([(name, value) for name, value in request.args.items(multi=True) if name != "key"])
        response = redirect(request.base_url + (f"?{rest}" if rest else ""), 303)
        response.set_cookie(cookie, key, httponly=True, samesite="Strict")
        return response
