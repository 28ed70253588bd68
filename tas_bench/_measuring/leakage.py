"""Before a test of two radios: what each of them puts on the other's sensors."""

import contextlib
from collections.abc import Callable, Mapping

from tas_bench._base.errors import Abandoned
from tas_bench._base.units import dbm_to_w
from tas_bench._criteria.timeline import Timeline
from tas_bench._criteria.together import leakage_problems
from tas_bench._measuring.context import AttemptContext
from tas_bench._model.device import Configuration
from tas_bench._model.record import Leakage
from tas_bench._model.roles import Call

# A secondary carrier cannot send alone. At this power the primary keeps the call, and adds next to nothing.
_WHISPER_W = dbm_to_w(-20)
_CLEAR_SHARE = 0.25
Listener = Callable[[], Mapping[str, float]]


def measure_leakage(context: AttemptContext, loss_db: Callable[[Configuration], float], listen_w: Listener) -> None:
    """`listen_w` gives each channel's mean power, as the test will record it. Raises `Abandoned` for too much.

    TAS is off, unless that needs a person. Then the bench waits up to a window for the algorithm to grant some power.
    """
    call, director, (primary, secondary) = context.call, context.director, context.rows
    by_hand = director.by_hand("tas-off") or director.by_hand("tas-on")
    patience_s = context.recording.timeline.header.longest_window_s if by_hand else 0.0
    with contextlib.nullcontext() if by_hand else director.tas_off():
        director.enter(primary)
        call.connect_pair(Call(primary, loss_db(primary), _WHISPER_W), Call(secondary, loss_db(secondary)))
        found = [_leakage_of(context, 1, listen_w, patience_s)]
        call.drop(radio=1)
        call.request(None)
        found.append(_leakage_of(context, 0, listen_w, patience_s))
        call.hang_up()
    if problem := next(leakage_problems(Timeline(context.recording.timeline.header, found)), None):
        raise Abandoned(problem.text)


def _leakage_of(context: AttemptContext, radio: int, listen_w: Listener, patience_s: float) -> Leakage:
    header, row, clock = context.recording.timeline.header, context.rows[radio], context.equipment.clock
    own = next(channel for channel in header.channels if channel.sees(row))
    clock.sleep(header.rules.settle_s)
    give_up_s, powers_w = clock.now_s() + patience_s, listen_w()
    while powers_w[own.name] < _CLEAR_SHARE * min(row.p_limit_nom_w, row.p_max_nom_w) and clock.now_s() < give_up_s:
        powers_w = max(powers_w, listen_w(), key=lambda heard_w: heard_w[own.name])
    if powers_w[own.name] < header.thresholds.on_air_share * row.p_limit_nom_w:
        raise Abandoned(
            f"In a call with both radios, {row.name} does not reach the sensor of {own.name}. Check the cables, and "
            f"that the device sends it on antenna {row.antenna}."
        )
    others = (channel.name for channel in header.channels if channel.radio != radio)
    shares = {name: max(powers_w[name], 0.0) / powers_w[own.name] for name in others}
    context.recording.add(leakage := Leakage(time_s=context.recording.now_s(), configuration=row.name, shares=shares))
    return leakage
