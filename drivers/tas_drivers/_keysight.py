"""What the drivers of Keysight's power meters share."""

from tas_bench.driver import InstrumentError, ScpiDriver

_UNKNOWN_COMMAND = "-113"


def switch_corrections_off(meter: ScpiDriver) -> None:
    """Also the table of frequency-dependent offsets, which a preset may leave on. A model may have no such tables."""
    meter.write("SENS:CORR:GAIN2:STAT 0", "SENS:CORR:DCYC:STAT 0")
    meter.send("SENS:CORR:CSET2:STAT 0")
    if errors := [error for error in meter.errors() if not error.startswith(_UNKNOWN_COMMAND)]:
        raise InstrumentError(f"{meter.context.name} did not switch its offset table off: {'; '.join(errors)}")
