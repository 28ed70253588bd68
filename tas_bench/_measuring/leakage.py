"""Before a test of two radios: what each of them puts on the other's sensors."""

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


def measure_leakage(
    context: AttemptContext, loss_db: Callable[[Configuration], float], listen_w: Callable[[], Mapping[str, float]]
) -> None:
    """`listen_w` gives each channel's mean power, as the test will record it. Raises `Abandoned` for too much."""
    call, (primary, secondary) = context.call, context.rows
    context.director.enter(primary)
    call.connect_pair(Call(primary, loss_db(primary), _WHISPER_W), Call(secondary, loss_db(secondary)))
    found = [_leakage_of(context, 1, listen_w)]
    call.drop(radio=1)
    call.request(None)
    found.append(_leakage_of(context, 0, listen_w))
    call.hang_up()
    if problem := next(leakage_problems(Timeline(context.recording.timeline.header, found)), None):
        raise Abandoned(problem.text)


def _leakage_of(context: AttemptContext, radio: int, listen_w: Callable[[], Mapping[str, float]]) -> Leakage:
    header, row = context.recording.timeline.header, context.rows[radio]
    context.equipment.clock.sleep(header.rules.settle_s)
    powers_w = listen_w()
    own = next(channel for channel in header.channels if channel.sees(row))
    if powers_w[own.name] < header.thresholds.on_air_share * row.p_limit_nom_w:
        raise Abandoned(
            f"In a call with both radios, {row.name} does not reach the sensor of {own.name}. Check the cables, and "
            f"that the device sends it on antenna {row.antenna}."
        )
    others = (channel.name for channel in header.channels if channel.radio != radio)
    shares = {name: max(powers_w[name], 0.0) / powers_w[own.name] for name in others}
    context.recording.add(leakage := Leakage(time_s=context.recording.now_s(), configuration=row.name, shares=shares))
    return leakage
