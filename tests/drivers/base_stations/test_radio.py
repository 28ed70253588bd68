"""Channels, power steps and duty cycles, against published numbers and brute force."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tas_bench.driver import InstrumentError
from tas_drivers._cellular.channels import channel_of, lte_allocation
from tas_drivers._cellular.power import PowerSteps, gsm_steps
from tests.drivers.base_stations import call_rig as rows
from tests.drivers.base_stations.call_rig import offline
from tests.rig import row


@pytest.mark.parametrize(
    ("technology", "band", "uplink_mhz", "uplink", "downlink"),
    [
        ("LTE", "2", 1880, 18900, 900),
        ("LTE", "13", 782, 23230, 5230),
        ("LTE", "41", 2593, 40620, 40620),
        ("LTE", "66", 1745, 132322, 66786),
        ("LTE", "71", 680.5, 133297, 68761),
        ("WCDMA", "1", 1950, 9750, 10700),
        ("WCDMA", "2", 1880, 9400, 9800),
        ("WCDMA", "4", 1732.6, 1413, 1638),
        ("WCDMA", "5", 836.6, 4183, 4408),
        ("WCDMA", "8", 897.6, 2788, 3013),
        ("GSM", "850", 836.6, 190, 190),
        ("GSM", "900", 880.2, 975, 975),
        ("GSM", "900", 902.4, 62, 62),
        ("GSM", "1800", 1747.4, 698, 698),
        ("GSM", "1900", 1880, 661, 661),
        ("NR", "n25", 1882.5, 376500, 392500),
        ("NR", "n41", 2592.99, 518598, 518598),
        ("NR", "n71", 680.5, 136100, 126900),
        ("NR", "n78", 3549.99, 636666, 636666),
    ],
)
def test_channels_are_those_of_3gpp(technology, band, uplink_mhz, uplink, downlink):
    channel = channel_of(row(technology=technology, band=band, frequency_mhz=uplink_mhz))
    assert (channel.uplink, channel.downlink, channel.uplink_mhz) == (uplink, downlink, pytest.approx(uplink_mhz))


@pytest.mark.parametrize(
    ("changes", "allocation"),
    [
        ({}, (10, 12)),
        ({"frequency_mhz": 1850.7}, (1.4, 5)),
        ({"resource_blocks": 100}, (20, 100)),
        ({"bandwidth_mhz": 20, "resource_blocks": 1}, (20, 1)),
    ],
)
def test_an_lte_allocation_follows_the_row_and_fits_the_band(changes, allocation):
    assert lte_allocation(row(**changes)) == allocation


@given(st.integers(-400, 800), st.sampled_from(["850", "1900"]), st.integers(1, 4))
def test_a_gsm_request_is_the_nearest_level_and_the_lower_on_a_tie(twentieths_dbm, band, slots):
    levels_dbm = [43 - 2 * pcl for pcl in range(5, 20)] if band == "850" else [30 - 2 * pcl for pcl in range(16)]
    nearest_dbm = min(levels_dbm, key=lambda level_dbm: (abs(20 * level_dbm - twentieths_dbm), level_dbm))
    frame_w = 10 ** (twentieths_dbm / 200 - 3) * slots / 8
    assert gsm_steps(band).nearest_dbm(frame_w, slots / 8) == nearest_dbm


@pytest.mark.parametrize("power_w", [math.nan, -1.0])
def test_what_is_no_power_is_not_requested(power_w):
    with pytest.raises(InstrumentError, match="not a power"):
        PowerSteps(-50, 33, 0.1).nearest_dbm(power_w, 1)


@given(st.floats(0.05, 1), st.sampled_from(["cmw", "cmx"]))
def test_a_tdd_row_is_called_only_if_it_is_near_a_pattern(duty_cycle, model):
    above_db = [10 * math.log10(duty_cycle * 10 / subframes) for subframes in range(1, 7)]
    refusal = STATIONS[model].cannot_call(rows.LTE41.model_copy(update={"duty_cycle": duty_cycle}))
    assert (refusal is None) == any(-0.25 <= each <= 0.35 for each in above_db)


STATIONS = {model: offline(model) for model in ("cmw", "cmx")}


@pytest.mark.parametrize(
    ("model", "settings", "base", "changes", "why"),
    [
        ("cmw", {}, rows.N25, {}, "no NR"),
        ("cmw", {"technologies": ["LTE"]}, rows.GSM850, {}, "not among"),
        ("cmw", {}, rows.LTE2, {"frequency_mhz": 1960}, "not an uplink channel"),
        ("cmw", {}, rows.LTE2, {"band": "29"}, "both directions"),
        ("cmw", {}, rows.LTE2, {"duplex": "TDD"}, "no LTE TDD band 2"),
        ("cmw", {}, rows.LTE2, {"resource_blocks": 11}, "11 resource blocks"),
        ("cmw", {}, rows.LTE2, {"bandwidth_mhz": 5, "resource_blocks": 50}, "do not fit"),
        ("cmw", {}, rows.LTE2, {"bandwidth_mhz": 20, "frequency_mhz": 1852}, "outside the band"),
        ("cmw", {}, rows.LTE41, {"duty_cycle": 0.44}, "0.41 dB apart"),
        ("cmw", {"lte_tdd_configuration": 1}, rows.LTE41, {}, "1.76 dB apart"),
        ("cmw", {"gsm_slots": 2}, rows.GSM850, {}, "3.01 dB apart"),
        ("cmw", {}, rows.GSM1900, {"power_basis": "frame"}, "power_basis"),
        ("cmw", {}, rows.WCDMA2, {"modulation": "16QAM"}, "no 16QAM"),
        ("cmw", {"signalled_p_max_dbm": 24}, rows.WCDMA2, {}, "bursts of 24.5 dBm"),
        # Its frame average is only 21.8 dBm, but P-max caps the bursts.
        ("cmw", {"signalled_p_max_dbm": 24}, rows.LTE41, {}, "bursts of 25.0 dBm"),
        ("cmx", {"signalled_p_max_dbm": 26}, rows.N78, {}, "bursts of 27.0 dBm"),
        ("cmw", {}, rows.GPRS900, {"frequency_mhz": 890}, "no traffic channel 0"),
        ("cmx", {"highest_modulation": "16QAM"}, rows.LTE2_64QAM, {}, "above the highest_modulation"),
        ("cmx", {"nr_widest_mhz": 40}, rows.N78, {"bandwidth_mhz": 100}, "above the nr_widest_mhz"),
        ("cmx", {}, rows.WCDMA2, {}, "no WCDMA"),
        ("cmx", {}, rows.N78, {"band": "n260", "frequency_mhz": 38500}, "FR2"),
        ("cmx", {}, rows.N25, {"band": "n91", "frequency_mhz": 847}, "no fixed duplex spacing"),
        ("cmx", {}, rows.N78, {"duty_cycle": 1}, "dB apart"),
        ("cmx", {"nr_tdd_period_ms": 3}, rows.N78, {}, "no TDD pattern"),
        ("cmx", {}, rows.N25, {"resource_blocks": 7}, "CP-OFDM"),
        ("cmx", {"nr_waveform": "CP-OFDM"}, rows.N25_BPSK, {}, "no BPSK"),
        ("template", {}, rows.WCDMA2, {}, "no commands for WCDMA"),
        ("template", {}, rows.LTE2, {"modulation": "16QAM"}, "no LTE uplink with 16QAM"),
        ("template", {}, rows.LTE41, {"duty_cycle": 0.4}, "dB apart"),
        ("template", {"signalled_p_max_dbm": 23}, rows.LTE2, {}, "hide what its TAS does"),
    ],
)
def test_a_row_that_cannot_be_called_is_refused_with_the_reason(model, settings, base, changes, why):
    assert why in offline(model, **settings).cannot_call(base.model_copy(update=changes))


@pytest.mark.parametrize(
    ("model", "settings", "source", "target", "why"),
    [
        ("cmw", {"handover_route": None}, rows.LTE2, rows.WCDMA2, "set handover_route"),
        ("cmw", {}, rows.LTE41, rows.LTE41.model_copy(update={"duty_cycle": 0.4}), "UL/DL configuration"),
        ("cmw", {}, rows.GSM850, rows.GPRS900, 'gsm_service = "gprs"'),
        ("cmw", {"gsm_service": "gprs"}, rows.GSM850, rows.GSM1900, "voice call only"),
        ("cmx", {"nr_lte_mobility": None}, rows.N25, rows.LTE2, "set nr_lte_mobility"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused_with_the_reason(model, settings, source, target, why):
    assert why in offline(model, **settings).cannot_change(source, target)
