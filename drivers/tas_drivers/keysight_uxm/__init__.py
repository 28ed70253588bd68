"""Keysight's UXM 5G, through its Test Application.

```toml
[instruments.uxm]
driver = "keysight-uxm"
address = "TCPIP::192.0.2.14::5125::SOCKET"
setup_file = "tas.scpi"
nr_tdd_duty_cycle = 0.2
```

The driver talks to the Test Application, on port 5125 or at `hislip2`. The S8714A RF Application has other commands,
and does not work. The driver allows for the path loss in each request.

Start from a set-up that you saved on the UXM. In `CELL1` and `CELL2` of each technology, it must have a P-max of
`signalled_p_max_dbm`, uplink grants wherever the frame allows, and no path loss. The driver loads it before each call,
and then sets the carrier.

No command is known for the uplink's allocation, and a device may send up to 1 dB less on a full one. So the saved
grants must be small enough for each channel that you test. For LTE, that is at most 8, 12, 16 and 18 resource blocks at
5, 10, 15 and 20 MHz. For NR, it is at most half of the channel's blocks, in its middle. Without `resource_blocks` and
`bandwidth_mhz`, the channel is 10 MHz wide, or 20 MHz for NR TDD. Without `setup_file`, the prompt names the blocks.

For a hand-over, the driver sets up a second cell and switches it on. Your command or the operator then moves the call,
and the driver switches the first cell off. To drop the NR radio of EN-DC, it switches the NR cell off. Two TDD
radios in overlapping bands are refused, because the driver cannot align their frames.

The screen and other clients share the UXM's error queue. So a command counts as refused only if an error follows it
five times, and the driver reads the cell's settings back. Your own commands are sent only once, so any error after one
ends the attempt. The UXM closes an idle socket, so the driver opens a new one after two idle minutes.

## Steps with no known command

Give these under `commands.TECHNOLOGY`, or the operator is asked to do them:

- `prepare` and `frame`, unless `setup_file` holds those settings.
- `modulations`: during a call, for NR with BPSK or 256QAM, and for a configuration that has `resource_blocks`.
- `change_band`, `change_duplex` and `change_technology`.

## Assumptions

- Each setting of a cell has a query of the same name.
- The application places Point A and the SSB by itself when the NR channel is set.
- Widths of 35 and 45 MHz are spelt as the others are. The driver reads the width back.
- The set-up caps nothing. No P-max can be read, so only the level check shows a cap on one radio.

## Evidence

We are less sure of this driver than of the R&S drivers. Its sources are Android's ACTS and a third party's notes from a
real UXM. It has met only our own simulator, which rests on the same sources.
"""

from collections.abc import Iterator
from functools import partial

from tas_bench.driver import Assumption, Call, Identity, InstrumentError, LinkError, PowerCap
from tas_drivers._cellular import Unsupported
from tas_drivers._cellular.assisted import (
    AssistedCarrier,
    common_assumptions,
)
from tas_drivers._cellular.call_box import DualCallBox, require_endc
from tas_drivers._cellular.tester import CELL_TIMEOUT_S, POLL_S
from tas_drivers.keysight_uxm._carriers import LteCarrier, NrCarrier, SecondNrCarrier, UxmSettings

_CARRIERS: dict[str, type[LteCarrier | NrCarrier]] = {"LTE": LteCarrier, "NR": NrCarrier}
# The UXM has been seen to close an idle socket within 15 minutes.
_LONGEST_IDLE_S = 120.0
_TRIES = 5
_IMPORT_TIMEOUT_S = 300.0


class Uxm(DualCallBox[AssistedCarrier]):
    """Keysight UXM 5G for LTE, NR in FR1 and EN-DC. Hand-overs need your commands or the operator."""

    model_pattern = r"Test Application"

    class Settings(UxmSettings):
        pass

    settings: Settings
    _used_at_s: float | None = None

    def open(self) -> Identity:
        self._used_at_s = None
        with self.explained("The Test Application is on port 5125 or at hislip2; port 5025 is the platform"):
            identity = super().open()
        self._used_at_s = self.clock.now_s()
        return identity

    def close(self) -> None:
        self._used_at_s = None
        super().close()

    def send(self, command: str) -> None:
        self._renew_idle_link()
        super().send(command)

    def query(self, command: str, timeout_s: float | None = None) -> str:
        self._renew_idle_link()
        return super().query(command, timeout_s)

    def write_setting(self, command: str) -> None:
        """Send a setting. Others share the error queue, so an error is ours only if it comes at each try."""
        for tries_left in reversed(range(_TRIES)):
            try:
                self.write(command)
                return
            except InstrumentError as error:
                if isinstance(error, LinkError) or not tries_left:
                    raise
            self.clock.sleep(POLL_S)

    def make_safe(self) -> None:
        cells = [
            f"{node}:CELL{number + 1}"
            for node in (_CARRIERS[technology].node for technology in dict.fromkeys(self.settings.technologies))
            for number in range(round(self.query_number(f"BSE:CONFig:{node}:CELL:COUNt?")))
        ]
        on = [cell for cell in cells if not self._is_off(cell)]
        # An error in the queue may be another client's, so only the cells' states count.
        self.write_each([f"BSE:CONFig:{cell}:ACTive:STATe 0" for cell in on])
        with self.explained("RF may still be on"):
            for cell in on:
                self.wait(partial(self._is_off, cell), CELL_TIMEOUT_S, f"the cell {cell} to go off")

    def assumptions(self) -> Iterator[Assumption]:
        yield from common_assumptions(self.settings, self._live)
        yield Assumption("the phone has uplink grants wherever the frame allows", shown_by=("duty cycle",))
        if self.settings.setup_file is not None:
            advice = "During a call, read the uplink's resource blocks on the screen. The driver's page has the limits."
            yield Assumption("the saved allocation lets the phone send its full power", advice=advice)
        if "NR" in self.settings.technologies:
            yield Assumption("the application places Point A and the SSB by itself", shown_by=("call",))

    def power_caps(self) -> tuple[PowerCap, ...]:
        return (
            PowerCap("LTE P-max", "primary", None, known=False),
            PowerCap("NR P-max", "secondary", None, known=False),
            PowerCap("p-MaxUE-FR1", "total", None, known=False),
        )

    def _pair_for(self, first: Call, second: Call) -> tuple[AssistedCarrier, AssistedCarrier]:
        require_endc(first, second)
        self._carrier_for(second)
        return self._carrier_for(first), SecondNrCarrier(self, self.settings, second)

    def _is_off(self, cell: str) -> bool:
        return self.query(f"BSE:STATus:{cell}?") == "OFF" and self.query(f"BSE:CONFig:{cell}:ACTive:STATe?") == "0"

    def _carrier_for(self, call: Call, source: AssistedCarrier | None = None) -> AssistedCarrier:
        technology = call.configuration.technology
        if technology not in _CARRIERS:
            raise Unsupported(f"the driver has no commands for {technology} calls")
        if technology not in self.settings.technologies:
            raise Unsupported(f"{technology} is not among the technologies of {self.context.name}")
        carrier = _CARRIERS[technology](self, self.settings, call)
        if source is not None and source.row.technology == technology:
            other_cell = "CELL2" if source.cell == "CELL1" else "CELL1"
            carrier.cell = source.cell if source.tuning == carrier.tuning else other_cell
        return carrier

    def _start_cells(self, first: AssistedCarrier, second: AssistedCarrier | None) -> None:
        if self.settings.setup_file is not None:
            self.write_setting(f'SYSTem:SCPI:IMPort "{self.settings.setup_file}"')
            self.wait(
                lambda: self.query_number("SYSTem:SCPI:IMPort:STATus?", CELL_TIMEOUT_S) == 0,
                _IMPORT_TIMEOUT_S,
                f"the set-up {self.settings.setup_file} to load",
            )
            # It may have been saved with a cell on.
            self.make_safe()
        if second is not None:
            second.start()
        first.start()

    def _renew_idle_link(self) -> None:
        """Open a new link after a pause. A closed socket would cost a hand-over, which is never repeated."""
        if self._used_at_s is None:
            return
        if self.clock.now_s() - self._used_at_s > _LONGEST_IDLE_S:
            prompts_done = self.prompts_done
            self.open()
            self.prompts_done = prompts_done
        self._used_at_s = self.clock.now_s()
