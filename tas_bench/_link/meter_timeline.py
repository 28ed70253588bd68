"""Sample times for a meter that gives no time stamps: its own count, held against the clock."""

import numpy as np

from tas_bench._base.errors import InstrumentError
from tas_bench._model.roles import Floats, SampleBlock

# Two crystals of 100 ppm each. A difference that grows faster than this is not drift.
_LARGEST_DRIFT = 2e-4
# A sensor that is this slow to start has lost nothing.
_LONGEST_START_S = 0.5
# A busy computer can be this slow for several reads on end.
_LONGEST_DELAY_S = 0.5
# SCPI writes infinity as 9.9e37 and "not a number" as 9.91e37. No sensor survives a kilowatt.
LARGEST_READING_W = 1e3
OVERLOADED = "the sensor was overloaded"


class SampleTimeline:
    """The times of readings, end to end from `start_s`, with a hole where the clock shows that some are missing.

    `latency_s` is how long a finished reading may take to become available.
    """

    def __init__(self, name: str, start_s: float, interval_s: float, latency_s: float) -> None:
        self._name = name
        self._interval_s = interval_s
        self._latency_s = latency_s
        self._doubtful = 0
        """How many samples of the latest holes may yet turn out to have been only late."""
        self._has_begun = False
        self.next_s = start_s
        """When the next reading began."""

    def place(self, values_w: Floats, earliest_end_s: float, latest_end_s: float) -> SampleBlock:
        """Time new readings, given the clock's bounds on when the last of them ended.

        Raises `InstrumentError` if there are more than can have been measured.
        """
        interval_s, trouble = self._interval_s, None
        end_s = self.next_s + len(values_w) * interval_s
        hole, self._doubtful = self._doubtful, min(self._doubtful, int(_LONGEST_DELAY_S / interval_s) + 1)
        shift_s = 0.0
        if (behind_s := earliest_end_s - end_s) > self._latency_s:
            lost = int(behind_s / interval_s) + 1
            self._doubtful += lost
            self.next_s += lost * interval_s
            if self._has_begun or behind_s > _LONGEST_START_S:
                trouble = f"the sensor lost {lost} samples ({lost * interval_s:.3g} s)"
        elif (ahead_s := end_s - latest_end_s) > self._latency_s:
            surplus = round(ahead_s / interval_s)
            if not 0 < surplus <= hole:
                raise InstrumentError(
                    f"{self._name} gave {len(values_w)} samples of {interval_s:g} s in "
                    f"{max(latest_end_s - self.next_s, 0):.3g} s, so it repeats samples or has another aperture"
                )
            # The hole was only a late delivery, but times that have been handed out cannot be taken back.
            self._doubtful = hole - min(surplus, len(values_w))
            values_w = values_w[surplus:]
            trouble = "the sensor's samples came late, and some could not be timed"
        else:
            shift_s = max(behind_s, 0.0) - max(ahead_s, 0.0)
        if not (count := len(values_w)):
            return SampleBlock(trouble=trouble)
        self._has_begun = True
        largest_s = _LARGEST_DRIFT * interval_s
        step_s = interval_s + min(max(shift_s / count, -largest_s), largest_s)
        time_s = np.arange(count) * step_s + self.next_s
        self.next_s += count * step_s
        return without_codes(time_s, values_w, trouble)

    def skip_to(self, time_s: float) -> None:
        """Give up every reading that ended by `time_s`."""
        self.next_s += max((time_s - self.next_s) // self._interval_s, 0) * self._interval_s


def without_codes(time_s: Floats, values_w: Floats, trouble: str | None = None) -> SampleBlock:
    """Leave out what is an overload code and not a power."""
    sizes_w = np.abs(values_w)
    if sizes_w.max() < LARGEST_READING_W:
        return SampleBlock(time_s, values_w, trouble=trouble)
    usable = sizes_w < LARGEST_READING_W
    return SampleBlock(time_s[usable], values_w[usable], overloaded=True, trouble=OVERLOADED)


def joined(blocks: list[SampleBlock]) -> SampleBlock:
    if len(blocks) < 2:
        return blocks[0] if blocks else SampleBlock()
    troubles = list(dict.fromkeys(block.trouble for block in blocks if block.trouble))
    return SampleBlock(
        np.concatenate([block.time_s for block in blocks]),
        np.concatenate([block.values for block in blocks]),
        overloaded=any(block.overloaded for block in blocks),
        trouble="; ".join(troubles[:3]) or None,
    )
