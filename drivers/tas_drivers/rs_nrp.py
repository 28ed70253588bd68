"""R&S NRPxxS(N), NRP18S-xx and NRPxxA(N) power sensors, streaming from their buffer with no blind time."""

import math
from collections.abc import Iterator

from pydantic import Field, field_validator

from tas_bench.driver import Assumption, InputError, InstrumentError, SampleBlock, SampleTimeline, ScpiDriver
from tas_drivers._scpi import write_together

_BUFFER_SIZE = 8192
_APERTURES_S = (1e-4, 2.0)
_DATA_CORRUPT, _NEEDS_ZEROING = 1 << 1, 1 << 5
_PROOF_SAMPLES = 5
_LONGEST_SILENCE_S = 1.0
_TRIAL_HZ, _TRIAL_APERTURE_S, _TRIAL_CYCLES, _TRIAL_POLL_S = 1e9, 5e-4, 3, 0.5
_ZERO_IT = "Zero it with the RF off."


class NrpSensor(ScpiDriver):
    """R&S NRPxxS(N), NRP18S-xx and NRPxxA(N) sensors: gapless, one for each antenna port.

    The aperture can be from 0.1 ms to 2 s. The driver runs the sensor in FAST mode, and empties its buffer at each
    poll. The buffer holds 8192 samples, which is 491 s at 60 ms but only 8 s at 1 ms. A full buffer is discarded,
    because its samples cannot be timed.

    No manual that we saw says that `BUFF:DATA?` hands over and empties a part-filled buffer. So the driver proves this
    before each recording, in about ten apertures, and counts every read against the clock. It also assumes that nothing
    is lost when the trigger count starts again, and that the questionable-power register shows an overload.

    On USB, the address is `USB::0x0AAD::0x0138::serial::INSTR`. R&S's legacy protocol, `RSNRP::`, is refused.
    """

    role = "power-meter"
    gapless = True
    model_pattern = r"^NRP\d+[SA]"

    class Settings(ScpiDriver.Settings):
        latency_s: float = Field(default=0.05, gt=0, le=1)
        """How long a finished sample may take to reach the buffer. A longer delay counts as lost samples. Raise it if
        `check` reports losses on a link that is only slow.
        """

        @field_validator("address")
        @classmethod
        def _is_not_legacy(cls, address: str) -> str:
            bus, _, sensor = address.partition("::")
            if bus.upper().startswith("RSNRP"):
                raise ValueError(
                    f"RSNRP:: is R&S's legacy protocol, which this driver does not speak: write USB::0x0AAD::{sensor}"
                )
            return address

    settings: Settings
    _timeline: SampleTimeline | None = None
    _aperture_s = _frequency_hz = 0.0
    _corrupt_until_s = -math.inf
    _has_asked_for_zeroing = False

    def interval_s(self, aperture_s: float) -> float:
        shortest_s, longest_s = _APERTURES_S
        if not shortest_s <= aperture_s <= longest_s:
            raise InputError(
                f"{self.context.name}: the aperture must be from {shortest_s:g} to {longest_s:g} s, not {aperture_s:g}"
            )
        return aperture_s

    def start(self, frequency_hz: float, aperture_s: float) -> None:
        self._timeline, self._corrupt_until_s = None, -math.inf
        self._aperture_s, self._frequency_hz = self.interval_s(aperture_s), frequency_hz
        self.send("*CLS")
        write_together(
            self,
            "*RST",
            "INIT:CONT OFF",
            'SENS:FUNC "POW:AVG"',
            f"SENS:FREQ {frequency_hz:.0f}",
            "UNIT:POW W",
            f"SENS:POW:AVG:APER {aperture_s:.9g}",
            "SENS:POW:AVG:FAST ON",
            "SENS:CORR:OFFS:STAT OFF",
            "SENS:CORR:DCYC:STAT OFF",
            "TRIG:SOUR IMM",
            "FORM REAL,32",
            "FORM:BORD NORM",
            f"SENS:POW:AVG:BUFF:SIZE {_BUFFER_SIZE}",
            "SENS:POW:AVG:BUFF:STAT ON",
            f"TRIG:COUN {_BUFFER_SIZE}",
        )
        if self.query("SENS:POW:AVG:FAST?").upper() not in ("1", "ON"):
            raise InstrumentError(f"{self.context.name} did not enter FAST mode, so it would be blind half of the time")
        if abs((set_s := self.query_number("SENS:POW:AVG:APER?")) / aperture_s - 1) > 1e-4:
            raise InstrumentError(f"{self.context.name} took an aperture of {set_s:g} s for {aperture_s:g} s")
        self._pass_on_call_for_zeroing(int(self.query_number("STAT:QUES:POW:COND?")))
        self._prove_streaming()
        self._timeline = self._begin()

    def set_frequency(self, frequency_hz: float) -> None:
        if frequency_hz != self._frequency_hz:
            self.write(f"SENS:FREQ {frequency_hz:.0f}")
            self._frequency_hz = frequency_hz

    def read(self) -> SampleBlock:
        if self._timeline is None:
            raise InstrumentError(f"{self.context.name} is not measuring")
        block = self._drain(self._timeline)
        self._follow_status()
        if len(block.time_s) and block.time_s[0] < self._corrupt_until_s:
            # An overloaded sensor may give plausible numbers, so only what began after the all-clear is kept.
            sound = block.time_s >= self._corrupt_until_s
            trouble = "the sensor was overloaded, or marked its readings as corrupt"
            return SampleBlock(block.time_s[sound], block.values[sound], overloaded=True, trouble=trouble)
        return block

    def stop(self) -> None:
        self._timeline = None
        write_together(self, "INIT:CONT OFF", "ABOR")

    def assumptions(self) -> Iterator[Assumption]:
        yield Assumption("BUFF:DATA? hands over and empties a part-filled buffer", shown_by=("samples",))
        yield Assumption(
            "it loses nothing when its trigger count starts again",
            trial=self._try_wrapping,
            advice="Its logs will have holes. If the link is only slow, raise latency_s.",
            only_warns=True,
        )
        yield Assumption("it is zeroed", trial=self._try_zero, advice=_ZERO_IT, only_warns=True)
        yield Assumption("an overload shows in its status", advice="Keep the peaks within the sensor's range.")

    def _try_wrapping(self) -> str:
        self.start(_TRIAL_HZ, _TRIAL_APERTURE_S)
        count, troubles = 0, []
        for _ in range(math.ceil(_TRIAL_CYCLES * _BUFFER_SIZE * _TRIAL_APERTURE_S / _TRIAL_POLL_S) + 1):
            self.clock.sleep(_TRIAL_POLL_S)
            count += len((block := self.read()).values)
            troubles += [block.trouble] if block.trouble else []
        self.stop()
        if troubles:
            raise InstrumentError(troubles[0])
        return f"{count} samples, with under {self.settings.latency_s:g} s missing in {_TRIAL_CYCLES} restarts"

    def _try_zero(self) -> str:
        if int(self.query_number("STAT:QUES:POW:COND?")) & _NEEDS_ZEROING:
            raise InstrumentError("it asks to be zeroed")
        return "it does not ask to be"

    def _pass_on_call_for_zeroing(self, status: int) -> None:
        if status & _NEEDS_ZEROING and not self._has_asked_for_zeroing:
            self._has_asked_for_zeroing = True
            self.context.operator.tell(f"{self.context.name} asks to be zeroed. {_ZERO_IT}")

    def _begin(self) -> SampleTimeline:
        self.write("SENS:POW:AVG:BUFF:CLE")
        before_s = self.clock.now_s()
        self.write("INIT:CONT ON")
        # The earliest possible start: a late one then shows as a hole, never as too many samples.
        return SampleTimeline(self.context.name, before_s, self._aperture_s, self.settings.latency_s)

    def _prove_streaming(self) -> None:
        timeline = self._begin()
        wait_s = max(_PROOF_SAMPLES * self._aperture_s, 4 * self.settings.latency_s)
        wait_s = min(wait_s, _BUFFER_SIZE / 2 * self._aperture_s)
        for _ in range(2):
            self.clock.sleep(wait_s)
            held = self.query_number("SENS:POW:AVG:BUFF:COUN?")
            if held < wait_s / self._aperture_s / 2:
                raise InstrumentError(
                    f"{self.context.name} made {held:g} samples of {self._aperture_s:g} s in {wait_s:g} s, "
                    "so it does not measure without gaps"
                )
            asked_s = self.clock.now_s()
            count = len(self.query_block("SENS:POW:AVG:BUFF:DATA?", "<f4"))
            left = self.query_number("SENS:POW:AVG:BUFF:COUN?")
            possible = (self.clock.now_s() - asked_s + self.settings.latency_s) / self._aperture_s + 1
            if count < held:
                raise InstrumentError(f"{self.context.name} keeps a part-filled buffer back, so it cannot stream")
            if left > possible or count * self._aperture_s > self.clock.now_s() - timeline.next_s + self._aperture_s:
                raise InstrumentError(f"{self.context.name} does not empty its buffer when read, so it cannot stream")
            timeline.next_s += count * self._aperture_s
        write_together(self, "INIT:CONT OFF", "ABOR")

    def _drain(self, timeline: SampleTimeline) -> SampleBlock:
        asked_s = self.clock.now_s()
        waited_s = asked_s - timeline.next_s - self.settings.latency_s
        # The reply to an empty buffer is unknown, so count first unless several samples are due.
        if waited_s < 3 * self._aperture_s and not self.query_number("SENS:POW:AVG:BUFF:COUN?"):
            return SampleBlock()
        values_w = self.query_block("SENS:POW:AVG:BUFF:DATA?", "<f4")
        answered_s = self.clock.now_s()
        if len(values_w) >= _BUFFER_SIZE:
            # Whether a full buffer keeps its oldest or its newest samples is unknown, so none can be timed.
            timeline.skip_to(answered_s)
            return SampleBlock(trouble="the sensor's buffer overflowed")
        if len(values_w):
            return timeline.place(values_w, asked_s - self._aperture_s, answered_s)
        if waited_s > _LONGEST_SILENCE_S + 3 * self._aperture_s:
            raise InstrumentError(f"{self.context.name} has stopped measuring")
        return SampleBlock()

    def _follow_status(self) -> None:
        """Read the status. The event register tells only of a fault's start, so the condition is read from then on."""
        self._pass_on_call_for_zeroing(events := int(self.query_number("STAT:QUES:POW?")))
        if events & _DATA_CORRUPT or self._corrupt_until_s == math.inf:
            lasts = int(self.query_number("STAT:QUES:POW:COND?")) & _DATA_CORRUPT
            self._corrupt_until_s = math.inf if lasts else self.clock.now_s()
