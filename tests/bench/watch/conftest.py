import pytest

from tas_bench._base.clock import RealClock
from tas_bench._observers import feed
from tas_bench._watch.run_view import RunView
from tas_bench._watch.server import watch_app
from tests.bench.observers.runs import PlayedRun
from tests.browser import browser, page  # noqa: F401
from tests.serving import serving


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr(feed, "_WRITE_EVERY_WALL_S", 0.05)
    (tmp_path / "run").mkdir()
    played = PlayedRun(tmp_path / "run", feed.LiveFeed(), chosen=3)
    yield played
    played.folder.mkdir(exist_ok=True)
    played.end()


@pytest.fixture
def server(run):
    with serving(watch_app(RunView(run.folder, RealClock()), loopback_only=True)) as started:
        yield started
