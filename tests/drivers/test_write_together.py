"""Settings that share one look at the error queue lose no refusal."""

import pytest

from tas_bench.driver import InstrumentError
from tas_bench.testing import scripted
from tas_drivers._scpi import write_together
from tas_drivers.rs_nrp import NrpSensor

CLEAN, REFUSED = ("SYST:ERR?", '0,"No error"'), ("SYST:ERR?", '-221,"Settings conflict"')


def test_settings_that_are_taken_cost_one_look():
    with scripted(NrpSensor, "A 1", "B 2", "C 3", CLEAN, address="unused") as driver:
        write_together(driver, "A 1", "B 2", "C 3")


@pytest.mark.parametrize(
    ("again", "why"),
    [
        (("A 1", CLEAN, "B 2", REFUSED, CLEAN), "refused 'B 2': -221"),
        (("A 1", CLEAN, "B 2", CLEAN), "refused one of 2 settings: -221"),
    ],
    ids=["again", "only the first time"],
)
def test_a_refusal_is_raised(again, why):
    script = ("A 1", "B 2", REFUSED, CLEAN, *again)
    with scripted(NrpSensor, *script, address="unused") as driver, pytest.raises(InstrumentError, match=why):
        write_together(driver, "A 1", "B 2")
