"""A three-axis diode probe, read by a Keysight 34970A or 34972A.

A probe's certificate holds only for its maker's own read-out. The three sensors are read in turn, so the log is
sampled. The timer runs 6 % faster than `interval_s`, so that it is not in step with a limiter's round period.
"""

from collections.abc import Iterator
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from tas_bench.driver import (
    Assumption,
    Configuration,
    DriverContext,
    DriverSettings,
    InputError,
    InstrumentError,
    LinkError,
    SampleBlock,
    ScpiDriver,
)

Channel = Annotated[int, Field(ge=101, le=399)]
_OVERLOAD_BIT, _LOST_BIT = 1 << 0, 1 << 12
_OVER_RANGE = 1.2
_READINGS_PER_FETCH = 600
_ZERO_SWEEPS = 40
# The timer cannot be dithered. Off any round figure, it meets a device's cycle at ever other phases.
_DETUNED_SHARE = 0.937
_CLOCK_SLACK_S, _CLOCK_SLACK_SHARE = 3.0, 1e-3
Positive = Annotated[float, Field(gt=0)]
PerAxis = tuple[Positive, Positive, Positive]
_DENSITY_KG_PER_M3 = 1000.0


class Calibration(DriverSettings):
    """The probe in one liquid, over the frequencies for which its certificate holds."""

    from_mhz: Positive
    """The lowest frequency of this calibration."""
    to_mhz: Positive
    """The highest frequency of this calibration."""
    conv_f: Positive | PerAxis
    """ConvF, for all axes or for each."""
    conductivity_s_per_m: Positive
    """The conductivity of the liquid."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.from_mhz > self.to_mhz:
            raise ValueError("from_mhz must not be above to_mhz")
        return self


def point_sar_w_per_kg(
    diodes_v: NDArray[np.float64], norm_uv: PerAxis, dcp_mv: PerAxis, calibration: Calibration, duty_cycle: float
) -> NDArray[np.float64]:
    """One value for each row of three voltages. Noise below zero is kept, so that it averages out."""
    linear_v = diodes_v + diodes_v**2 / duty_cycle / (np.array(dcp_mv) * 1e-3)
    field_squared = linear_v * 1e6 / (np.array(norm_uv) * np.array(calibration.conv_f))
    return np.asarray(calibration.conductivity_s_per_m * field_squared.sum(axis=-1) / _DENSITY_KG_PER_M3)


class DiodeProbeReadout(ScpiDriver):
    """A three-axis diode probe on a Keysight 34970A or 34972A. It needs a calibration made with this read-out."""

    role = "probe"
    model_pattern = r"3497[02]A"

    class Settings(ScpiDriver.Settings):
        norm_uv: PerAxis
        """Norm of the x, y and z sensors, in µV/(V/m)²."""
        dcp_mv: PerAxis
        """Their diode compression points."""
        calibrations: tuple[Calibration, ...] = Field(min_length=1)
        """Tables of from_mhz, to_mhz, conv_f and conductivity_s_per_m. The first that holds the frequency is used."""
        channels: tuple[Channel, Channel, Channel] = (101, 102, 103)
        """Where the x, y and z sensors are wired."""
        range_v: float = 0.1
        """0.1, 1 or 10: the ranges that have a high input impedance."""
        nplc: float = Field(default=1, gt=0, le=200)
        """The integration time of one reading, in mains cycles."""
        channel_delay_s: float = Field(default=0.01, ge=0, le=60)
        """Settling time after each relay closes."""
        interval_s: float = Field(default=0.2, ge=0.01, le=2)
        """The longest time from one sweep of the three sensors to the next. The timer is set 6 % shorter."""
        largest_offset_uv: float = Field(default=100, gt=0)
        """A larger zero offset is taken for a field or a broken wire, and refused."""

        @model_validator(mode="after")
        def _is_usable(self) -> Self:
            if len(set(self.channels)) < 3:
                raise ValueError("channels must name three different channels")
            if self.range_v not in (0.1, 1, 10):
                raise ValueError("range_v must be 0.1, 1 or 10")
            return self

    settings: Settings

    def __init__(self, settings: DriverSettings, context: DriverContext) -> None:
        super().__init__(settings, context)
        self._offsets_v = np.zeros(3)
        self._configuration: Configuration | None = None
        self._started_s = self._latest_s = 0.0
        self._unfinished = np.empty((0, 3))

    def cannot_measure(self, configuration: Configuration) -> str | None:
        if self._calibration(configuration) is None:
            return f"{self.context.name} has no calibration at {configuration.frequency_mhz:g} MHz"
        return None

    def interval_s(self) -> float:
        return round(self.settings.interval_s * _DETUNED_SHARE, 3)

    def zero(self, configuration: Configuration) -> float:
        self.start(configuration)
        self.clock.sleep(_ZERO_SWEEPS * self.interval_s())
        _, diodes_v, _ = self._fetch()
        self.stop()
        # It takes an interval that is too short without an error, and then sweeps as fast as it can.
        if len(diodes_v) < _ZERO_SWEEPS / 2:
            raise InstrumentError(
                f"{self.context.name} made {len(diodes_v)} of {_ZERO_SWEEPS} sweeps: lengthen interval_s or lower nplc"
            )
        offsets_v = diodes_v.mean(axis=0)
        if (largest_uv := np.abs(offsets_v).max() * 1e6) > self.settings.largest_offset_uv:
            raise InstrumentError(
                f"{self.context.name} reads {largest_uv:.4g} µV with RF off, over largest_offset_uv: "
                "something is transmitting, or a wire is broken"
            )
        self._offsets_v = offsets_v
        return float(self._point_sar(diodes_v).std(ddof=1))

    def start(self, configuration: Configuration) -> None:
        if obstacle := self.cannot_measure(configuration):
            raise InputError(obstacle)
        settings = self.settings
        channels = f"(@{','.join(map(str, sorted(settings.channels)))})"
        self.write(
            "ABOR",
            "*RST",
            "*CLS",
            f"CONF:VOLT:DC {settings.range_v:g},{channels}",  # First, because it undoes much of what follows.
            f"VOLT:DC:NPLC {settings.nplc:g},{channels}",
            f"INP:IMP:AUTO ON,{channels}",
            f"ROUT:SCAN {channels}",
            f"ROUT:CHAN:DEL {settings.channel_delay_s:g},{channels}",
            "FORM:READ:TIME ON",
            "FORM:READ:TIME:TYPE REL",
            "FORM:READ:CHAN ON",
            "TRIG:SOUR TIM",
            f"TRIG:TIM {self.interval_s():.3f}",
            "TRIG:COUN INF",
        )
        self._configuration, self._unfinished = configuration, np.empty((0, 3))
        self._started_s = self._latest_s = self.clock.now_s()
        self.write("INIT")

    def read(self) -> SampleBlock:
        time_s, diodes_v, status = self._fetch()
        usable = (np.abs(diodes_v) <= _OVER_RANGE * self.settings.range_v).all(axis=1)
        overloaded = bool(status & _OVERLOAD_BIT) or not usable.all()
        trouble = "the read-out's memory overflowed" if status & _LOST_BIT else None
        if overloaded:
            trouble = "a diode's voltage was over range_v"
        return SampleBlock(time_s[usable], self._point_sar(diodes_v[usable]), overloaded, trouble)

    def stop(self) -> None:
        self.write("ABOR")

    def make_safe(self) -> None:
        self.stop()  # Spares the relays.

    def assumptions(self) -> Iterator[Assumption]:
        yield Assumption("it sweeps the three diodes within interval_s", shown_by=("probe", "SAR reading"))
        yield Assumption("the probe was calibrated with this read-out", advice="Confirm it by a system check.")

    def _calibration(self, configuration: Configuration) -> Calibration | None:
        frequency_mhz = configuration.frequency_mhz
        return next(
            (each for each in self.settings.calibrations if each.from_mhz <= frequency_mhz <= each.to_mhz), None
        )

    def _point_sar(self, diodes_v: NDArray[np.float64]) -> NDArray[np.float64]:
        row, settings = self._configuration, self.settings
        if row is None or (calibration := self._calibration(row)) is None:
            raise InstrumentError(f"{self.context.name} was read before it was started")
        zeroed_v = diodes_v - self._offsets_v
        return point_sar_w_per_kg(zeroed_v, settings.norm_uv, settings.dcp_mv, calibration, row.duty_cycle)

    def _fetch(self) -> tuple[NDArray[np.float64], NDArray[np.float64], int]:
        """The times and the x, y and z voltages of the new whole sweeps, and the Questionable Data register."""
        asked_s = self.clock.now_s()
        reply = self.query("DATA:POIN?;:STAT:QUES:EVEN?")
        try:
            waiting, status = (int(float(part)) for part in reply.split(";"))
        except (ValueError, OverflowError):
            raise self._unusable(f"answered {reply[:80]!r} for its count of readings") from None
        parts = [self._unfinished]
        for done in range(0, waiting, _READINGS_PER_FETCH):
            parts.append(self._remove(min(waiting - done, _READINGS_PER_FETCH)))
        time_s, diodes_v = self._whole_sweeps(np.concatenate(parts))
        if len(time_s):
            if time_s[0] < self._latest_s or (np.diff(time_s) <= 0).any():
                raise self._unusable("sent time stamps that do not rise")
            self._latest_s = float(time_s[-1])
        slack_s = _CLOCK_SLACK_S + 2 * self.settings.interval_s + _CLOCK_SLACK_SHARE * (asked_s - self._started_s)
        if not asked_s - slack_s <= self._latest_s <= self.clock.now_s() + slack_s:
            raise self._unusable(
                f"has stopped scanning or lost time: its last sweep is {asked_s - self._latest_s:.1f} s old"
            )
        return time_s, diodes_v, status

    def _remove(self, count: int) -> NDArray[np.float64]:
        """Rows of voltage, time and channel."""
        numbers = self.query_numbers(f"DATA:REM? {count}")
        if len(numbers) == 3 * count and np.isfinite(numbers).all():
            readings = numbers.reshape(count, 3)
            # The manuals disagree on whether the time or the channel comes first.
            for order in ([0, 1, 2], [0, 2, 1]):
                if set(readings[:, order[2]].tolist()) <= set(self.settings.channels):
                    return readings[:, order]
        raise self._unusable(f"did not send {count} readings with their times and channels")

    def _whole_sweeps(self, readings: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        scanned, channel = sorted(self.settings.channels), readings[:, 2]
        starts = np.flatnonzero(
            (channel[:-2] == scanned[0]) & (channel[1:-1] == scanned[1]) & (channel[2:] == scanned[2])
        )
        self._unfinished = readings[starts[-1] + 3 if len(starts) else 0 :][-2:]
        axes = [scanned.index(number) for number in self.settings.channels]
        return self._started_s + readings[starts, 1], readings[starts[:, None] + axes, 0]

    def _unusable(self, cause: str) -> LinkError:
        self.close()
        return LinkError(f"{self.context.name} {cause}")
