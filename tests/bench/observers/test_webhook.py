import json
import socketserver
import threading
from http.server import BaseHTTPRequestHandler

import pytest

from tas_bench._base.errors import InputError
from tas_bench._observers.webhook import Webhook
from tests.bench.observers.runs import PlayedRun, eventually


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.notices.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.do_GET()

    def do_GET(self):
        self.server.requests.append((self.path, self.headers["Authorization"]))
        if self.server.status == "stall":
            self.server.released.wait()
        elif self.server.status != "close":
            self.send_response(self.server.status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def service():
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Receiver) as server:
        server.notices, server.requests, server.status, server.released = [], [], 204, threading.Event()
        server.url = f"http://lab:pw@127.0.0.1:{server.server_address[1]}/secret"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.released.set()
        server.shutdown()


def test_a_prompt_a_failure_and_the_end_are_each_posted_once(tmp_path, service):
    run = PlayedRun(tmp_path, Webhook(service.url), chosen=3)
    run.play("pass")
    run.observer.prompt("Recable <!channel>.")
    eventually(lambda: service.notices)
    run.observer.prompt(None)
    run.start()
    run.read(5, ratio=1.1)
    eventually(lambda: len(service.notices) == 2)
    run.finish("fail")
    run.play("fail", reasons=["Its own criterion."])
    run.end()
    prompt, failure, _, end = service.notices
    assert [notice["event"] for notice in service.notices] == ["prompt", "failure", "failure", "end"]
    assert "Recable" in prompt["text"]
    assert "<" not in prompt["text"]
    assert failure["test"] == "startup-b_lte2"
    assert (end["verdict"], end["simulated"], end["finished"]) == ("fail", True, True)
    assert set(service.requests) == {("/secret", "Basic bGFiOnB3")}


@pytest.mark.parametrize("status", [500, 302, "close", "stall"])
def test_a_service_in_trouble_costs_only_a_warning_that_keeps_the_secret(tmp_path, service, status, capsys):
    service.status = status
    run = PlayedRun(tmp_path, Webhook(service.url, timeout_s=0.4))
    for _ in range(6):
        run.play("fail")
    run.end()
    eventually(lambda: service.notices and service.notices[-1]["event"] == "end")
    warnings = capsys.readouterr().err
    assert "did not take" in warnings
    assert "secret" not in warnings
    assert {path for path, _ in service.requests} == {"/secret"}


@pytest.mark.parametrize(
    "url", ["", "hook", "ftp://127.0.0.1/", "http://", "http://127.0.0.1:x/", "http://127.0.0.1/a b"]
)
def test_a_bad_address_is_refused_before_the_run(url):
    with pytest.raises(InputError, match="webhook"):
        Webhook(url)
