"""The computer's clock is set, or the webhook does not answer."""

import socket
import time
from datetime import datetime, timedelta

import pytest

from tas_bench._observers.webhook import Webhook
from tests.bench.base.night import Messages, assert_nothing_lost, night

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("hours", [-25, 25])
def test_setting_the_computers_clock_in_mid_test_changes_only_the_dates(tmp_path, monkeypatch, hours):
    class Shifted(datetime):
        @classmethod
        def now(cls, zone=None):
            return datetime.now(zone) + timedelta(hours=hours)

    def set_the_clock(seconds=time.time):
        monkeypatch.setattr("tas_bench._base.clock.datetime", Shifted)
        monkeypatch.setattr(time, "time", lambda: seconds() + 3600 * hours)

    first, second = (test.attempts[0].started_utc for test in night(tmp_path, set_the_clock).tests)
    assert round((second - first) / timedelta(hours=1)) == hours
    assert_nothing_lost(tmp_path)


def test_a_webhook_that_never_answers_holds_up_no_test(tmp_path):
    class Ending(Messages):
        def run_finished(self, summary):
            service.close()

    with socket.create_server(("127.0.0.1", 0)) as service:
        # Its time-out outlasts pytest's, so a run that waited for this notice would never end.
        webhook = Webhook(f"http://127.0.0.1:{service.getsockname()[1]}/", timeout_s=3600)
        night(tmp_path, lambda: (webhook.prompt("Look."), time.sleep(0.1)), observers=[Ending(), webhook])
    assert_nothing_lost(tmp_path)
