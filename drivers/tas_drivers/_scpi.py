"""Exchanges that several SCPI drivers share."""

from tas_bench.driver import InstrumentError, ScpiDriver

_UNKNOWN_COMMAND = "-113"


def write_together(driver: ScpiDriver, *settings: str) -> None:
    """Send settings that are safe to repeat, with one look at the error queue. A refusal raises `InstrumentError`."""
    if len(settings) < 2:
        driver.write(*settings)
        return
    for setting in settings:
        driver.send(setting)
    if errors := driver.errors():
        # One by one, they show which was refused.
        driver.write(*settings)
        raise InstrumentError(f"{driver.context.name} refused one of {len(settings)} settings: {'; '.join(errors)}")


def switch_keysight_corrections_off(meter: ScpiDriver) -> None:
    """Switch a meter's offsets off. A preset may leave its offset table on, and a model may have no such table."""
    meter.write("SENS:CORR:GAIN2:STAT 0", "SENS:CORR:DCYC:STAT 0")
    meter.send("SENS:CORR:CSET2:STAT 0")
    if errors := [error for error in meter.errors() if not error.startswith(_UNKNOWN_COMMAND)]:
        raise InstrumentError(f"{meter.context.name} did not switch its offset table off: {'; '.join(errors)}")
