"""The console as a web app: its guards, its pages, and how it shows an error."""

from datetime import datetime
from pathlib import Path

from flask import Flask, Response, make_response, render_template, request
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from tas_bench._base.errors import TasBenchError
from tas_bench._base.wording import counted, describe_duration
from tas_bench._console import bench_pages, device_pages, plan_pages, report_pages, run_pages
from tas_bench._console.folder import OutsideError, WorkingFolder
from tas_bench._console.guards import guard
from tas_bench._console.station import Station
from tas_bench._console.uploads import LARGEST_BYTES
from tas_bench._watch.server import live_routes, new_app, serve_assets


def console_app(root: Path, key: str) -> Flask:
    folder = WorkingFolder(root)
    app = new_app(__name__, loopback_only=True)
    app.config.update(MAX_CONTENT_LENGTH=LARGEST_BYTES, MAX_FORM_PARTS=20_000, MAX_FORM_MEMORY_SIZE=2_000_000)
    app.extensions["station"] = station = Station(folder)
    guard(app, key)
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
            folder.require_reachable()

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
