import threading

import pytest

from tas_bench._base.clock import RealClock
from tas_bench._observers import feed
from tas_bench._watch.run_view import RunView
from tas_bench._watch.server import WatchServer
from tests.bench.observers.runs import PlayedRun


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr(feed, "_WRITE_EVERY_WALL_S", 0.05)
    played = PlayedRun(tmp_path, feed.LiveFeed(), chosen=3)
    yield played
    played.end()


@pytest.fixture
def server(run):
    with WatchServer(RunView(run.folder, RealClock())) as serving:
        threading.Thread(target=serving.serve_forever, args=(0.01,)).start()
        yield serving
        serving.shutdown()
