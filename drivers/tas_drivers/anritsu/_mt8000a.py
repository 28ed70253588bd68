"""The MT8000A, and the MT8821C behind it."""

from tas_bench.driver import Call
from tas_drivers._assisted.box import AssistedCallBox
from tas_drivers._assisted.leg import Leg
from tas_drivers._cellular.call_box import CELL_TIMEOUT_S
from tas_drivers._cellular.refusal import Unsupported
from tas_drivers.anritsu._legs import ABSENT_STATES, checked
from tas_drivers.anritsu._nr import Mt8000aSettings, NrLeg


class Mt8000a(AssistedCallBox):
    """Anritsu MT8000A for NR in FR1, standalone or in EN-DC with an MT8821C as its anchor."""

    model_pattern = r"MT8000|MX8000"
    # No way to read a refusal is known, so settings are read back instead.
    error_query = None

    class Settings(Mt8000aSettings):
        pass

    settings: Settings

    def query(self, command: str, timeout_s: float | None = None) -> str:
        # The last user may have left the destination at the anchor, which would then answer.
        if command == "*IDN?":
            self.send("REM_DEST 8000A")
        return super().query(command, timeout_s)

    def make_safe(self) -> None:
        with self._explained("RF may still be on"):
            self._switch_off("8000A", "CALLPROC OFF", *self.settings.rf_off)
            if self.settings.anchor and self.query("RANOP?") == "ENDC":
                self._switch_off("8821C", "LVL OFF", "CALLPROC OFF")
                self.write("REM_DEST 8000A")

    def _switch_off(self, destination: str, *commands: str) -> None:
        self.write(f"REM_DEST {destination}", "CALLSO", *commands)
        self.wait(lambda: self.query_number("CALLSTAT?") in ABSENT_STATES, CELL_TIMEOUT_S, "the cell to go off")

    def _leg_for(self, call: Call, source: Leg | None = None) -> Leg:
        if (technology := call.configuration.technology) != "NR":
            raise Unsupported(f"the driver has no commands for {technology} calls")
        return NrLeg(self, self.settings, call)

    def _before_call(self, *legs: Leg) -> None:
        self.run(legs[-1], [checked("RANOP", "SA" if len(legs) == 1 else "ENDC"), self.finish])
