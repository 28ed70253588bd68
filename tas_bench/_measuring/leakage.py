"""Before a test of several radios: what each of them puts on the others' sensors."""

import contextlib
from collections.abc import Callable, Mapping, Sequence

from tas_bench._base.errors import Abandoned
from tas_bench._base.units import dbm_to_w
from tas_bench._criteria.timeline import Timeline
from tas_bench._criteria.together import leakage_problems
from tas_bench._measuring.context import AttemptContext
from tas_bench._model.configuration import Configuration
from tas_bench._model.record import Leakage, PairedLevel
from tas_bench._model.roles import Call

# A radio that depends on another cannot send alone. At this power the other stays up, and adds next to nothing.
_WHISPER_W = dbm_to_w(-20)
_CLEAR_SHARE = 0.25
Listener = Callable[[Sequence[Configuration]], Mapping[str, float]]
"""Takes the row in force on each radio, and gives each channel's mean power as the test will record it."""


def measure_leakage(context: AttemptContext, loss_db: Callable[[Configuration], float], listen_w: Listener) -> None:
    """Measure each row of the test beside the other radios. Raises `Abandoned` for too much leakage.

    TAS is off, unless that needs a person. Then the bench waits up to a window for the algorithm to grant some power.
    """
    radios, director, header = context.radios, context.director, context.recording.timeline.header
    by_hand = director.by_hand("tas-off") or director.by_hand("tas-on")
    patience_s, last = header.longest_window_s if by_hand else 0.0, len(radios) - 1
    found = []
    with contextlib.nullcontext() if by_hand else director.tas_off():
        for rows in context.device.groups_covering(radios.rows):
            director.enter(rows[0])
            radios.connect([Call(row, loss_db(row), None if row is rows[last] else _WHISPER_W) for row in rows])
            _measure_under_unknown_caps(context, rows, listen_w)
            for radio in range(last, -1, -1):
                if radio != last:
                    radios.control(rows[radio + 1]).drop()
                    radios.control(rows[radio]).request(None)
                found.append(_leakage_of(context, rows, radio, listen_w, patience_s))
            radios.hang_up()
    if problem := next(leakage_problems(Timeline(header, found)), None):
        raise Abandoned(problem.text)


def _measure_under_unknown_caps(context: AttemptContext, rows: Sequence[Configuration], listen_w: Listener) -> None:
    """Where a cap cannot be read, all radios send their maximum at once, which shows how much it lets through."""
    controls, header = [*map(context.radios.control, rows)], context.recording.timeline.header
    if all(cap.known for radio, control in enumerate(controls) for cap in control.power_caps(radio) or ()):
        return
    for control in controls[:-1]:
        control.request(None)
    context.equipment.clock.sleep(header.rules.settle_s)
    powers_w, now_s = listen_w(rows), context.recording.now_s()
    for row in rows:
        sent_w = max(powers_w[channel.name] for channel in header.channels if channel.sees(row))
        context.recording.add(PairedLevel(time_s=now_s, configuration=row.name, measured_w=sent_w))
    for control in controls[:-1]:
        control.request(_WHISPER_W)


def _leakage_of(
    context: AttemptContext, rows: Sequence[Configuration], radio: int, listen_w: Listener, patience_s: float
) -> Leakage:
    header, row, clock = context.recording.timeline.header, rows[radio], context.equipment.clock
    own = [channel.name for channel in header.channels if channel.sees(row)]

    def sent_w(heard_w: Mapping[str, float]) -> float:
        return sum(heard_w[name] for name in own)

    clock.sleep(header.rules.settle_s)
    give_up_s, powers_w = clock.now_s() + patience_s, listen_w(rows)
    while sent_w(powers_w) < _CLEAR_SHARE * min(row.p_limit_nom_w, row.p_max_nom_w) and clock.now_s() < give_up_s:
        powers_w = max(powers_w, listen_w(rows), key=sent_w)
    if sent_w(powers_w) < header.thresholds.on_air_share * row.p_limit_nom_w:
        raise Abandoned(
            f"Beside the other radios, {row.name} does not reach the sensor of {' and '.join(own)}. Check the cables, "
            f"and that the device sends it on antenna {row.antenna}."
        )
    others = (channel.name for channel in header.channels if channel.radio != radio)
    shares = {name: max(powers_w[name], 0.0) / sent_w(powers_w) for name in others}
    context.recording.add(leakage := Leakage(time_s=context.recording.now_s(), configuration=row.name, shares=shares))
    return leakage
