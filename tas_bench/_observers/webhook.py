"""Tells a web service of a failure, a waiting prompt, an alert and the end of a run.

Each message is a JSON POST with these fields:

- `event`: `prompt`, `failure`, `alert` or `end`. An alert says that the run is held up by an error, or no longer is.
- `text`: one message for a chat service to show.
- `device`, `folder`, `simulated`: which run it is.
- `test`: the id of the running test, or null.
- `verdict`, `campaign_verdict`, `finished`, `shard`: only with `end`, as in `summary.json`.

A post may take 5 s, and is not repeated. If it fails, the run prints a warning that names only the host. Redirects are
not followed. A user and password in the address are sent as basic authentication.
"""

import base64
import json
import queue
import sys
import threading
import urllib.error
import urllib.request
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from tas_bench._base.errors import InputError
from tas_bench._base.wording import printable
from tas_bench._model.base import Verdict
from tas_bench._model.plan import PlannedTest
from tas_bench._model.progress import Reading, RunObserver
from tas_bench._model.summary import AttemptSummary, RunManifest, Summary
from tas_bench._observers.outcome import advice_if_unsafe, headline

Notice = dict[str, Any]


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A handler that follows no redirect, so that only the address that the user named is opened."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


class Webhook(RunObserver):
    """The observer that posts notices in order, from a thread of its own.

    Only the end of the run waits, for at most twice `timeout_s`.
    """

    def __init__(self, url: str, timeout_s: float = 5.0) -> None:
        try:
            parts = urlsplit(url)
            usable = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
        except ValueError:
            usable = False
        if not usable or not url.isascii() or " " in url or not url.isprintable():
            # A webhook's address is its password, so no message repeats it.
            raise InputError("the webhook's address must be an http:// or https:// URL, in ASCII and with no spaces")
        self._host = parts.hostname
        self._url = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
        self._headers = {"Content-Type": "application/json", "User-Agent": "tas-bench"}
        if parts.username is not None:
            login = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
            self._headers["Authorization"] = "Basic " + base64.b64encode(login.encode()).decode()
        proxies: dict[str, str] | None = {} if self._host in ("localhost", "127.0.0.1", "::1") else None
        self._opener = urllib.request.build_opener(_NoRedirects, urllib.request.ProxyHandler(proxies))
        self._timeout_s = timeout_s
        self._notices: queue.SimpleQueue[Notice] = queue.SimpleQueue()
        self._sender: threading.Thread | None = None
        self._about: Notice = {}
        self._test_id: str | None = None
        self._failures: set[str | None] = set()
        self._waiting: Notice | None = None
        self._ending = False

    def run_started(self, folder: Path, manifest: RunManifest, summary: Summary) -> None:
        self._about = {"device": summary.device_name, "simulated": summary.simulated, "folder": str(folder.absolute())}

    def attempt_started(self, test: PlannedTest, attempt: int, run_left_s: float) -> None:
        self._test_id = test.id

    def reading(self, reading: Reading) -> None:
        if reading.failed and self._test_id not in self._failures:
            self._failure(f"The rolling mean is {reading.max_ratio:.4f} times its limit.")

    def prompt(self, text: str | None) -> None:
        self._waiting = None if text is None else self._notice("prompt", f"Waiting for the operator: {text}")
        if self._waiting is not None:
            self._send(self._waiting)

    def alert(self, text: str) -> None:
        self._send(self._notice("alert", text))

    def attempt_finished(self, test: PlannedTest, attempt: AttemptSummary, summary: Summary) -> None:
        if attempt.verdict == Verdict.FAIL and test.id not in self._failures:
            self._failure(" ".join(attempt.reasons))
        self._test_id = None

    def run_finished(self, summary: Summary) -> None:
        sentences = [headline(summary), *(f"The bench may not be safe: {step}" for step in summary.unsafe)]
        sentences += [advice_if_unsafe() + "."] if summary.unsafe else []
        sentences += [f"Stopped: {summary.stopped_because}"] if summary.stopped_because else []
        facts = summary.model_dump(mode="json", include={"verdict", "campaign_verdict", "finished", "shard"})
        self._send(self._notice("end", " ".join(sentences)) | facts).join(2 * self._timeout_s + 0.5)

    def _failure(self, why: str) -> None:
        self._failures.add(self._test_id)
        self._send(self._notice("failure", f"{self._test_id} failed. {why}"))

    def _notice(self, event: str, text: str) -> Notice:
        source = f"{self._about.get('device', 'tas-bench')}{' (simulated)' if self._about.get('simulated') else ''}"
        # Chat services read <...> in `text` as a link or a mention.
        text = f"{source}: {text}".replace("<", "‹").replace(">", "›")
        return {"event": event, "text": text, "test": self._test_id, **self._about}

    def _send(self, notice: Notice) -> threading.Thread:
        self._ending = notice["event"] == "end"
        self._notices.put(notice)
        if self._sender is None:
            self._sender = threading.Thread(target=self._send_in_order, name="webhook", daemon=True)
            self._sender.start()
        return self._sender

    def _send_in_order(self) -> None:
        event, troubled = "", False
        while event != "end":
            notice = self._notices.get()
            event = notice["event"]
            answered = event == "prompt" and notice is not self._waiting
            # A backlog at a service in trouble must not use up the time that the last notice has.
            if not answered and not (troubled and self._ending and event != "end"):
                problem = self._post_in_time(notice)
                troubled = problem is not None
                if problem is not None:
                    warning = f"Warning: the webhook at {self._host} did not take the {event} notice: {problem}"
                    print(printable(warning), file=sys.stderr)

    def _post_in_time(self, notice: Notice) -> str | None:
        """What went wrong, if anything. A socket's time-out bounds neither a name look-up nor a dribbled reply."""
        outcome: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        threading.Thread(target=lambda: outcome.put(self._post(notice)), name="webhook post", daemon=True).start()
        try:
            return outcome.get(timeout=self._timeout_s)
        except queue.Empty:
            return f"no answer in {self._timeout_s:g} s"

    def _post(self, notice: Notice) -> str | None:
        request = urllib.request.Request(self._url, json.dumps(notice).encode(), self._headers)
        try:
            self._opener.open(request, timeout=self._timeout_s).close()
        except urllib.error.HTTPError as error:
            error.close()
            return f"HTTP status {error.code}"
        except OSError as error:
            return str(getattr(error, "reason", error))
        except Exception as error:
            return type(error).__name__
        return None
