"""Switches in quick succession."""

from tas_bench import Configuration, LiveRadio, LiveTest

VOLLEY_WINDOWS = 0.36
"""Later than this after a burst, a second burst no longer falls in the same window."""
_SAMPLE_S = 0.2
_SOUND_SHARE = 0.95


class Volley:
    """A series of switches. Either limit may apply during each, so too many would leave a sound phone undecided."""

    def __init__(self, test: LiveTest, windows: float = VOLLEY_WINDOWS) -> None:
        self._test = test
        self._end_s = test.elapsed_s + windows * test.window_s
        tolerance_db = min(row.tolerance_db for row in test.configurations)
        self._doubt_left = 0.5 * (1 - _SOUND_SHARE / 10 ** (tolerance_db / 10))

    @property
    def goes_on(self) -> bool:
        return self._doubt_left > 0 and self._test.elapsed_s < self._end_s - _SAMPLE_S

    def switch(self, target: Configuration, radio: LiveRadio | None = None) -> None:
        test, radio = self._test, radio or self._test
        source, start_s = radio.configuration, test.elapsed_s
        if target is not source:
            radio.switch(target, at_once=True)
            low_w, high_w = sorted(row.p_limit_nom_w for row in (source, target))
            likely_w = min(high_w, max(source.p_max_nom_w, target.p_max_nom_w))
            unknown_s = test.elapsed_s - start_s + _SAMPLE_S
            self._doubt_left -= unknown_s * likely_w * (1 / low_w - 1 / high_w) / test.window_s

    def come_back_in(self, target: Configuration, radio: LiveRadio | None = None) -> None:
        """Change between two calls. Nothing is sent meanwhile, so no limit is in doubt."""
        (radio or self._test).drop(to=target, at_once=True)

    def hold(self, duration_s: float) -> None:
        self._test.hold(max(min(duration_s, self._end_s - self._test.elapsed_s), 0))
