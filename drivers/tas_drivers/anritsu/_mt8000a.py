"""The MT8000A, and the MT8821C behind it."""

from collections.abc import Iterator

from tas_bench.driver import Assumption, Call, PowerCap
from tas_drivers._cellular import Unsupported
from tas_drivers._cellular.assisted import (
    AssistedCarrier,
    common_assumptions,
)
from tas_drivers._cellular.call_box import DualCallBox, require_endc
from tas_drivers.anritsu._carriers import LteCarrier, await_no_call
from tas_drivers.anritsu._nr import Mt8000aSettings, NrCarrier, SecondNrCarrier


class _AnchorCarrier(LteCarrier):
    def select(self) -> None:
        self.box.write("REM_DEST 8821C")


class Mt8000a(DualCallBox[AssistedCarrier]):
    """Anritsu MT8000A for NR in FR1. With an MT8821C as its anchor, also EN-DC and LTE.

    ```toml
    [instruments.mt8000a]
    driver = "anritsu-mt8000a"
    address = "TCPIP::192.0.2.13::22601::SOCKET"
    anchor = true
    commands.NR.prepare = []
    ```

    The address is that of the control PC. Its software listens only on loopback until you change that in its launcher.
    The driver reaches the MT8821C over the same link.

    The driver changes the band and the modulation of a call. An NR call cannot move between FDD and TDD, because a
    hand-over cannot change the subcarrier spacing. No call moves between NR and LTE. The NR path loss cannot be read
    back, so the driver allows for the loss in each request. Two TDD radios in overlapping bands are refused in EN-DC,
    because the driver cannot align their frames.

    Before each NR call, the driver sets one carrier, one uplink antenna, static scheduling of PUSCH, and the HARQ
    processes for the duplex mode. It leaves the control channels and the cell's identities as they are.

    ## Steps with no known command

    Give these under `commands.TECHNOLOGY`, or the operator is asked to do them:

    - `prepare`: switch the external loss off. With `nr_port`, the driver sets it to 0 dB itself.
    - `change_duplex`, for LTE.

    ## Assumptions

    - `*IDN?` gives a model with `MT8000` or `MX8000`, and lines end with a line feed.
    - A refused setting shows when it is read back. No way to read an error is known.
    - `CALLPROC OFF` makes the device stop. The downlink may stay on unless you give `rf_off`.
    - Widths of 35 and 45 MHz are spelt as the others are. The driver reads the width back.
    - The slot between downlink and uplink carries no uplink.
    - In EN-DC, the instrument takes the commands that lift its four power caps. Only the NR cell's P-max can be read
      back.
    """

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
        with self.explained("RF may still be on"):
            self.write("REM_DEST 8000A", "CALLSO", "CALLPROC OFF", *self.settings.rf_off)
            if self.settings.anchor and self.query("RANOP?") == "ENDC":
                self.write("REM_DEST 8821C", "CALLSO", "LVL OFF", "CALLPROC OFF")
                await_no_call(self)
                self.write("REM_DEST 8000A")
            await_no_call(self)

    def assumptions(self) -> Iterator[Assumption]:
        yield from common_assumptions(self.settings, self._live)
        yield Assumption("the slot that turns the link round carries no uplink", shown_by=("duty cycle",))
        if not self.settings.rf_off:
            advice = "Look at the generator's output after this check. If it is on, give its command in rf_off."
            yield Assumption("the downlink stops with call processing", advice=advice)
        if self.settings.anchor:
            advice = "During an EN-DC call, read the anchor's p-Max, p-NR-FR1 and p-MaxUE-FR1 on the screen."
            yield Assumption("it takes the commands that lift the power caps of EN-DC", advice=advice)

    def power_caps(self) -> tuple[PowerCap, ...]:
        """The four caps of EN-DC. The driver lifts them all, but a query is known for only one."""
        self._live_second().select()
        return (
            PowerCap("LTE P-max", "primary", None, known=False),
            PowerCap("NR P-max", "secondary", self.query_number("MAXULPWR? PCC")),
            PowerCap("p-NR-FR1", "secondary", None, known=False),
            PowerCap("p-MaxUE-FR1", "total", None, known=False),
        )

    def _pair_for(self, first: Call, second: Call) -> tuple[AssistedCarrier, AssistedCarrier]:
        require_endc(first, second)
        return self._carrier_for(first), SecondNrCarrier(self, self.settings, second)

    def _carrier_for(self, call: Call, source: AssistedCarrier | None = None) -> AssistedCarrier:
        technology = call.configuration.technology
        if technology not in ("NR", "LTE"):
            raise Unsupported(f"the driver has no commands for {technology} calls")
        if technology == "LTE" and not self.settings.anchor:
            raise Unsupported(f"LTE needs an MT8821C: if one is joined to {self.context.name}, set anchor = true")
        if source is not None and source.row.technology != technology:
            raise Unsupported("no way is known to move a call between the MT8000A and its anchor")
        return (NrCarrier if technology == "NR" else _AnchorCarrier)(self, self.settings, call)

    def _start_cells(self, first: AssistedCarrier, second: AssistedCarrier | None) -> None:
        mode = "SA" if first.row.technology == "NR" else "ENDC"
        self.write("REM_DEST 8000A", f"RANOP {mode}")
        first.finish()
        self.confirm("RANOP?", mode)
        if second is not None:
            second.start()
        first.start()
