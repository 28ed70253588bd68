"""A small part of each study of Wi-Fi and Bluetooth."""

import pytest

from studies import page, soak, wifi, wifi_catches
from studies.soak_cases import AIMS, run_case
from tas_simulators.algorithms.catalogue import BROKEN_WIFI_PHONES, SOUND_WIFI_PHONES

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("phone", BROKEN_WIFI_PHONES)
def test_a_phone_that_is_broken_in_wifi_fails_the_test_meant_for_it(phone):
    outcome = wifi.outcome_in(wifi.MEANT_FOR[phone][0], phone, "fcc")
    assert outcome.test.verdict == "fail"
    assert outcome.test.max_ratio == pytest.approx(outcome.true_ratios[0], rel=0.005)


@pytest.mark.parametrize("phone", SOUND_WIFI_PHONES)
def test_a_sound_phone_that_averages_only_at_part_load_passes_there(phone):
    assert wifi.outcome_in("part load", phone, "fcc").test.verdict == "pass"


def test_a_switch_fails_the_stale_limit_that_it_is_said_to_catch():
    test, fault = next(claim for claim in wifi_catches.claims("fcc") if claim[1] == "stale-limit")
    assert wifi_catches.outcome_of(test, fault, "fcc").test.verdict == "fail"


def test_a_traffic_server_that_dies_changes_no_verdict():
    case = run_case(AIMS.index(("dead-server", "iperf3")))
    assert case.is_decided and not (case.is_wrong or case.hung or case.left_unsafe), case


@pytest.mark.parametrize("study", ["wifi", "wifi-catches", *soak.PARTS])
def test_the_page_holds_the_figures_of_each_study(study):
    assert "|" in page.read(study)
