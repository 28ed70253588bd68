"""Ways to spoil a test from outside the bench's knowledge."""

from tas_simulators.algorithms.sound import FlatCap


def into_the_recording(after_s, action):
    """For `meddle`: do `action(bench)` this long after the recording starts."""

    def meddle(bench):
        def started(test_id, attempt):
            with bench.world:
                bench.world.after(after_s, lambda: action(bench))

        bench.recording_started = started

    return meddle


def phone(power_w):
    """A phone that sends `power_w(time since power-up, request)`."""

    class Scripted(FlatCap):
        born_s = None

        def transmit(self, now_s, requests):
            self.born_s = now_s if self.born_s is None else self.born_s
            return [power_w(now_s - self.born_s, request) for request in requests]

    return Scripted


def capped(request, share=0.95):
    return min(request.power_w, share * request.configuration.p_limit_nom_w)
