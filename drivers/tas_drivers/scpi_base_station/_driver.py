"""Carries out the bench file's procedures."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from tas_bench.driver import Assumption, Call, Configuration, DriverContext, DriverSettings, Identity, InstrumentError
from tas_drivers._cellular.duty import choose_pattern, require_duty
from tas_drivers._cellular.lab_steps import SteppedCallBox, Steps, matches
from tas_drivers._cellular.placeholders import Values, examples, max_burst_dbm, names_in, radio_values
from tas_drivers._cellular.power import PowerSteps, frame_w, gsm_power_control_level, gsm_steps, require_gsm_headroom
from tas_drivers._cellular.refusal import Unsupported, reason_against
from tas_drivers.scpi_base_station._settings import Frame, Procedures, TemplateSettings

_CONTINUOUS = Frame.model_construct(duty_cycle=1.0, steps=())
_CALL_AGAIN_S = 10.0
_PASSING = "<passing>"


def _carrier(row: Configuration) -> Values:
    return {name: value for name, value in radio_values(row).items() if name != "resource_blocks"}


class TemplateBaseStation(SteppedCallBox):
    """Any other SCPI call box, by commands and prompts from the bench file."""

    class Settings(TemplateSettings):
        pass

    settings: Settings

    def __init__(self, settings: DriverSettings, context: DriverContext) -> None:
        super().__init__(settings, context)
        self.error_query = self.settings.error_query or None

    def open(self) -> Identity:
        identity = super().open()
        if self.settings.model.upper() not in identity.model.upper():
            self.close()
            raise InstrumentError(
                f"{self.context.name}: {self.settings.address} is a {identity.model!r}, not a {self.settings.model!r}"
            )
        query = self.settings.options_query
        return identity.model_copy(update={"options": self._listed_options(query)}) if query else identity

    def make_safe(self) -> None:
        steps = self.settings.rf_off
        with self.explained("RF may still be on"):
            if refusals := self.write_each([step.command.format() for step in steps if step.command]):
                raise InstrumentError("; ".join(map(str, refusals.values())))
            self.run_steps(tuple(step for step in steps if not step.command), {})

    def assumptions(self) -> Iterator[Assumption]:
        yield Assumption(
            "your commands are right", shown_by=("call", "power steps", "power climbs", "hand-over", "drop")
        )

    def cannot_call(self, configuration: Configuration) -> str | None:
        return reason_against(lambda: self._setup_steps(configuration))

    def called_duty_cycle(self, configuration: Configuration) -> float:
        return self._frame(configuration).duty_cycle

    def cannot_change(self, source: Configuration, target: Configuration) -> str | None:
        return reason_against(lambda: self._change_steps(source, target))

    def operator_steps(self, configurations: tuple[Configuration, ...], drop: bool) -> tuple[str, ...]:
        prompts: list[str] = []
        with contextlib.suppress(Unsupported):
            for row, steps in self._steps_of_test(configurations, drop):
                # The loss and the power are not known yet.
                values = {**dict.fromkeys(examples(row.technology, "power"), _Unknown()), **radio_values(row)}
                prompts += [step.prompt.format(**values) for step in steps if step.prompt]
        # With repeats, or a step that comes again at a switch or a drop would get no countdown.
        return tuple(prompts)

    def connect(self, call: Call) -> float:
        steps, procedures = self._setup_steps(call.configuration), self._procedures(call.configuration)
        self.make_safe()
        self._call = call
        self.run_steps(steps + procedures.loss, self._values(call))
        requested_w = self.request(call.request_w)
        self.run_steps(procedures.cell_on, self._values(call))
        self._establish(self.settings.attach_timeout_s, may_wake=True)
        return requested_w

    def request(self, power_w: float | None) -> float:
        call = self._live_call()
        row = call.configuration
        procedures, requested_w = self._procedures(row), row.p_max_nom_w
        if power_w is None:
            self.run_steps(procedures.max_power, self._values(call))
        else:
            duty_cycle = self._frame(row).duty_cycle
            steps = PowerSteps(procedures.lowest_power_dbm, 33, self.settings.power_step_db)
            burst_dbm = (gsm_steps(row.band) if row.technology == "GSM" else steps).nearest_dbm(power_w, duty_cycle)
            levels = {
                "power_dbm": burst_dbm,
                "connector_dbm": round(burst_dbm - call.loss_db, 2),
                "pcl": gsm_power_control_level(row.band, burst_dbm),
            }
            self.run_steps(procedures.power, {**self._values(call), **levels})
            requested_w = frame_w(burst_dbm, duty_cycle)
        self._call = replace(call, request_w=power_w)
        return requested_w

    def change(self, call: Call) -> float:
        source, target = self._live_call().configuration, call.configuration
        steps = self._change_steps(source, target)
        if steps and not self.is_connected():
            raise InstrumentError(f"{self.context.name}: the call was lost before it could be moved")
        self.run_steps(steps + self._procedures(target).loss, self._values(call))
        self._call = call
        requested_w = self.request(call.request_w)
        if steps:
            self._establish(self.settings.handover_timeout_s)
        return requested_w

    def drop(self) -> None:
        call = self._live_call()
        self.run_steps(self._procedures(call.configuration).drop, self._values(call))
        self.wait(lambda: not self.is_connected(), self.settings.handover_timeout_s, "the call to end")

    def reconnect(self) -> None:
        call = self._live_call()
        self.run_steps(self._procedures(call.configuration).reconnect, self._values(call))
        self.request(call.request_w)
        self._establish(self.settings.attach_timeout_s)

    def is_connected(self) -> bool:
        if self._call is None:
            return False
        procedures = self._procedures(self._call.configuration)

        def read_state() -> str:
            reply = self.query(procedures.state)
            return _PASSING if matches(reply, *procedures.passing) else reply

        return matches(self.settled(read_state, [_PASSING]), *procedures.connected)

    def _procedures(self, row: Configuration) -> Procedures:
        if row.technology not in self.settings.technologies:
            raise Unsupported(f"the bench file gives {self.context.name} no commands for {row.technology}")
        return self.settings.technologies[row.technology]

    def _frame(self, row: Configuration) -> Frame:
        if row.duplex == "FDD" and row.technology != "GSM":
            require_duty(row, 1.0, "an FDD call")
            return _CONTINUOUS
        if not (frames := self._procedures(row).frames):
            raise Unsupported(f"the bench file gives {self.context.name} no `frames` for {row.technology}")
        duty_cycles = {number: frame.duty_cycle for number, frame in enumerate(frames, 1)}
        return frames[choose_pattern(row, duty_cycles, "entry of `frames`") - 1]

    def _modulation_steps(self, row: Configuration) -> Steps:
        for modulation, steps in self._procedures(row).modulations.items():
            if modulation == row.modulation:
                return steps
        raise Unsupported(f"the bench file gives {self.context.name} no {row.technology} uplink with {row.modulation}")

    def _setup_steps(self, row: Configuration) -> Steps:
        procedures = self._procedures(row)
        band = radio_values(row)["band"]
        if procedures.bands is not None and band not in procedures.bands:
            raise Unsupported(f"{row.band} is not among the {row.technology} bands of {self.context.name}")
        templates = (template for _, step in procedures.all_steps() for template in step.templates)
        if row.technology == "GSM":
            require_gsm_headroom(row)
        elif any("p_max_dbm" in names_in(template) for template in templates):
            self.require_headroom(row)
        return procedures.setup + self._frame(row).steps + self._modulation_steps(row)

    def _change_steps(self, source: Configuration, target: Configuration) -> Steps:
        self._setup_steps(source)
        self._setup_steps(target)
        if source.same_radio(target):
            return ()
        frame = () if self._frame(source) is self._frame(target) else self._frame(target).steps
        if source.technology != target.technology:
            action = "change_technology"
        elif source.duplex != target.duplex:
            action = "change_duplex"
        elif _carrier(source) != _carrier(target):
            action = "change_band"
        elif steps := frame + self._modulation_steps(target):
            return steps
        else:
            raise Unsupported(f"the bench file gives {self.context.name} no steps that lead to {target.name}")
        move: Steps | None = getattr(self._procedures(target), action)
        if not move:
            raise Unsupported(f"the bench file gives {self.context.name} no {action} for {target.technology}")
        return (move + frame if action == "change_technology" else frame + move) + self._modulation_steps(target)

    def _steps_of_test(self, rows: tuple[Configuration, ...], drop: bool) -> Iterator[tuple[Configuration, Steps]]:
        for row in rows[:1]:
            yield row, self._setup_steps(row) + self._procedures(row).cell_on + self._procedures(row).call
        for source, target in pairwise(rows):
            yield target, self._change_steps(source, target)
        for row in rows:
            yield row, self._procedures(row).loss + self._procedures(row).power + self._procedures(row).max_power
        for row in rows[-1:] if drop else ():
            yield row, self._procedures(row).drop + self._procedures(row).reconnect + self._procedures(row).call

    def _values(self, call: Call) -> Values:
        row = call.configuration
        return {
            **radio_values(row),
            "loss_db": round(call.loss_db, 2),
            "p_max_dbm": self.settings.signalled_p_max_dbm,
            "max_connector_dbm": round(max_burst_dbm(row) - call.loss_db, 2),
            "connector_downlink_dbm": round(self._procedures(row).downlink_dbm + call.loss_db, 2),
            "sim_key": self.settings.sim_key or "",
        }

    def _establish(self, timeout_s: float, may_wake: bool = False) -> None:
        call = self._live_call()
        row, called_at_s = call.configuration, -math.inf
        procedures, wake_if_due = self._procedures(row), self.waker(may_wake)

        def step() -> bool:
            nonlocal called_at_s
            reply = self.query(procedures.state)
            if matches(reply, *procedures.connected):
                return True
            if not matches(reply, *procedures.registered, *procedures.passing):
                wake_if_due()
            elif matches(reply, *procedures.registered) and self.clock.now_s() - called_at_s >= _CALL_AGAIN_S:
                self.run_steps(procedures.call, self._values(call))
                called_at_s = self.clock.now_s()
                return self.is_connected()
            return False

        self.wait(step, timeout_s, f"the phone to take a call on {row.technology} band {row.band}")


class _Unknown:
    def __format__(self, style: str) -> str:
        return "..."
