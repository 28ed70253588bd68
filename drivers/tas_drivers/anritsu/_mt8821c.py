"""The MT8821C on a link of its own."""

from collections.abc import Iterator

from pydantic import Field

from tas_bench.driver import Assumption, Call, InstrumentError
from tas_drivers._cellular import Unsupported
from tas_drivers._cellular.assisted import (
    AssistedCarrier,
    common_assumptions,
)
from tas_drivers._cellular.call_box import CallBox
from tas_drivers._cellular.lab_steps import AssistedSettings
from tas_drivers.anritsu._carriers import LteCarrier, WcdmaCarrier, await_no_call


class Mt8821c(CallBox[AssistedCarrier]):
    """Anritsu MT8821C for LTE and WCDMA. Changes of duplex and technology need your commands or the operator.

    ```toml
    [instruments.mt8821c]
    driver = "anritsu-mt8821c"
    address = "TCPIP::192.0.2.12::56001::SOCKET"
    ```

    Port 56001 is that of the MT8820C, so yours may differ. The driver changes the band and the modulation of a call. It
    sets a flat external loss, and leaves your loss tables as they are. It signals NS_01 in LTE. There is no GSM,
    because no source shows a power request in a GSM call.

    ## Steps with no known command

    Give these under `commands.TECHNOLOGY`, or the operator is asked to do them:

    - `prepare`, for WCDMA: choose loop mode 1.
    - `change_duplex` and `change_technology`.

    ## Assumptions

    - `*IDN?` gives a model with `8821`, and `*ESR?` shows a refused command.
    - The MT8820C's commands for a flat loss also work on the MT8821C. WCDMA's two loss switches take `ON`, as LTE's
      one switch does. The driver reads each back.
    - Writing `DLCHAN` during a call hands the device over, and a device that does not follow loses the call.
    - `CALLSO` stops the device's transmission. If it does not, the drop test is `invalid`.
    """

    model_pattern = r"8821"
    error_query = "*ESR?"

    class Settings(AssistedSettings):
        gaps = {"LTE": ("change_duplex", "change_technology"), "WCDMA": ("prepare", "change_technology")}

        wcdma_downlink_dbm: float = Field(default=-60, ge=-140, le=0)
        """The cell's whole power at the device."""

    settings: Settings

    def make_safe(self) -> None:
        # The release lets the phone stop at once. It may be refused if there is no call.
        refusals = self.write_each(["CALLSO", "LVL OFF", "CALLPROC OFF"])
        refusals.pop("CALLSO", None)
        with self.explained("RF may still be on"):
            if refusals:
                raise InstrumentError("; ".join(map(str, refusals.values())))
            await_no_call(self)

    def assumptions(self) -> Iterator[Assumption]:
        yield Assumption("*ESR? shows a refused command", trial=self._provoke_refusal)
        yield Assumption("writing the channel hands the call over", shown_by=("hand-over",))
        yield from common_assumptions(self.settings, self._live)

    def _provoke_refusal(self) -> str:
        if not self.write_each(["TPCPAT NO_SUCH_PATTERN"]):
            raise InstrumentError(f"{self.context.name} showed no error for a power control pattern that it lacks")
        return "it reported a power control pattern that it lacks"

    def _carrier_for(self, call: Call, source: AssistedCarrier | None = None) -> AssistedCarrier:
        technology = call.configuration.technology
        if technology == "LTE":
            return LteCarrier(self, self.settings, call)
        if technology == "WCDMA":
            return WcdmaCarrier(self, self.settings, call, self.settings.wcdma_downlink_dbm)
        raise Unsupported(f"the driver has no commands for {technology} calls")

    def _start_cells(self, first: AssistedCarrier, second: AssistedCarrier | None) -> None:
        first.start()
