"""The MT8821C on a link of its own."""

from collections.abc import Iterator

from pydantic import Field

from tas_bench.driver import Assumption, Call, InstrumentError
from tas_drivers._assisted.box import AssistedCallBox
from tas_drivers._assisted.leg import Leg
from tas_drivers._cellular.call_box import CELL_TIMEOUT_S
from tas_drivers._cellular.refusal import Unsupported
from tas_drivers.anritsu._legs import ABSENT_STATES, AnritsuSettings, LteLeg, WcdmaLeg


class Mt8821c(AssistedCallBox):
    """Anritsu MT8821C for LTE and WCDMA. Changes of duplex and technology need your commands or the operator."""

    model_pattern = r"8821"
    error_query = "*ESR?"

    class Settings(AnritsuSettings):
        gaps = {"LTE": ("change_duplex", "change_technology"), "WCDMA": ("prepare", "change_technology")}

        wcdma_downlink_dbm: float = Field(default=-60, ge=-140, le=0)
        """The cell's whole power at the phone."""

    settings: Settings

    def make_safe(self) -> None:
        # The release lets the phone stop at once. It may be refused if there is no call.
        refusals = self.write_each(["CALLSO", "LVL OFF", "CALLPROC OFF"])
        refusals.pop("CALLSO", None)
        with self.explained("RF may still be on"):
            if refusals:
                raise InstrumentError("; ".join(map(str, refusals.values())))
            self.wait(lambda: self.query_number("CALLSTAT?") in ABSENT_STATES, CELL_TIMEOUT_S, "the cell to go off")

    def assumptions(self) -> Iterator[Assumption]:
        yield Assumption("*ESR? shows a refused command", trial=self._provoke_refusal)
        yield Assumption("writing the channel hands the call over", shown_by=("hand-over",))
        yield from super().assumptions()

    def _provoke_refusal(self) -> str:
        if not self.write_each(["TPCPAT NO_SUCH_PATTERN"]):
            raise InstrumentError(f"{self.context.name} showed no error for a power control pattern that it lacks")
        return "it reported a power control pattern that it lacks"

    def _leg_for(self, call: Call, source: Leg | None = None) -> Leg:
        technology = call.configuration.technology
        if technology == "LTE":
            return LteLeg(self, self.settings, call)
        if technology == "WCDMA":
            return WcdmaLeg(self, self.settings.wcdma_downlink_dbm, call)
        raise Unsupported(f"the driver has no commands for {technology} calls")
