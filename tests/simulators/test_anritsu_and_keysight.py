"""The traps of the simulated Anritsu and Keysight call boxes, in their own words and with no driver's help."""

import pytest

from tas_simulators.anritsu import Mt8000aSimulator, Mt8821cSimulator
from tas_simulators.uxm import SAVED_SETUP, UxmSimulator
from tests.rig import Rig, row

LTE = "BSE:CONFig:LTE:CELL1"
N78 = {"technology": "NR", "band": "n78", "duplex": "TDD", "frequency_mhz": 3350}


def obey(rig, simulator, *lines):
    """Returns the phone's power a moment later."""
    with rig.world:
        simulator.obey(*lines)
    rig.clock.sleep(4)
    with rig.world:
        return rig.world.phone.emissions.present_w


@pytest.mark.parametrize(
    ("technology", "simulator_class", "setup", "holds"),
    [
        ({}, Mt8821cSimulator, ["DLCHAN 900", "LVL ON"], True),
        ({"technology": "WCDMA"}, Mt8821cSimulator, ["STDSEL WCDMA", "DLCHAN 9800", "LVL ON"], False),
        (N78 | {"duty_cycle": 0.2}, Mt8000aSimulator, ["RANOP SA"], True),
    ],
)
def test_all0_holds_the_power_in_lte_and_nr_and_lowers_it_in_wcdma(technology, simulator_class, setup, holds):
    with Rig(row(**technology)) as rig:
        simulator = simulator_class(rig.world, "box")
        obey(rig, simulator, *setup, "ILVL 10", "CALLPROC ON")
        before_w = obey(rig, simulator, "CALLSA")
        assert before_w > 1e-3
        after_w = obey(rig, simulator, "TPCPAT ALL0", "ILVL 0")
        assert after_w == before_w if holds else after_w < 1e-6
        assert not simulator.error_queue


def test_the_mt8000as_destination_is_sticky():
    with Rig() as rig:
        simulator = Mt8000aSimulator(rig.world, "box")
        obey(rig, simulator, "REM_DEST 8821C")
        obey(rig, simulator, "MAXULPWR 10")
        assert (simulator.anchor.values["MAXULPWR"], simulator.nr.values["MAXULPWR"]) == (10, 23)


def test_the_uxm_changes_no_carrier_that_is_on_and_no_power_until_it_is_applied():
    with Rig() as rig:
        simulator = UxmSimulator(rig.world, "box")
        obey(rig, simulator, f'SYSTem:SCPI:IMPort "{SAVED_SETUP}"')
        before_w = obey(rig, simulator, f"{LTE}:BAND 2", f"{LTE}:DL:CHANnel 900", f"{LTE}:ACTive:STATe 1")
        assert obey(rig, simulator, f"{LTE}:UL:PUSCh:CLPControl:MODE UP") == before_w
        assert obey(rig, simulator, "BSE:CONFig:LTE:APPLY") > 100 * before_w
        obey(rig, simulator, f"{LTE}:DL:BW BW20", f"{LTE}:OBANd 2")
        assert [error[:4] for error in simulator.error_queue] == ["-221", "-113"]
