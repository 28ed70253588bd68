"""Who may use the console: a browser on this computer that was given the key, on the console's own pages."""

import hmac
from urllib.parse import urlencode

from flask import Flask, abort, redirect, request
from werkzeug import Response

_LOCKED = "This address needs its key. Open the whole address that tas-bench console printed when it started."


def guard(app: Flask, key: str) -> None:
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
