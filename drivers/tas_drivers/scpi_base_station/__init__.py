"""Any SCPI call box, with its commands taken from the bench file.

Start from `examples/mt8821c.toml` in the repository. It makes LTE and WCDMA calls on an Anritsu MT8821C, with commands
from third-party code. For that instrument itself, the driver `anritsu-mt8821c` needs less help.

Each technology has lists of steps. A step is a command, `{ prompt = "..." }`, `{ wait_s = 2 }`, or `{ query = "...?",
expect = "..." }`. To make a call, the driver carries out `setup`, `frames`, `modulations`, `loss`, `power` or
`max_power`, and `cell_on`, in this order. It then asks `state` until the reply is in `connected`.

The driver knows only what your steps tell it. After a failed hand-over the call is still up, so end each change with a
query of the new carrier. Set P-max with `{p_max_dbm}`, or the instrument's own P-max may cap the device. `drop` and
`reconnect` must be safe to repeat. `rf_off` cannot hold prompts or placeholders.

## Placeholders

- `{band}`, `{duplex}`, `{uplink_channel}`, `{downlink_channel}`, `{uplink_mhz}`: the carrier. The band is a number.
- `{bandwidth_mhz}`, `{resource_blocks}`: for LTE and NR only.
- `{power_dbm}`, `{connector_dbm}`, `{pcl}`: in `power` only. They are the burst power at the antenna port, the burst
  power at the instrument's connector, and GSM's level.
- `{max_connector_dbm}`, `{connector_downlink_dbm}`: the nominal maximum burst and the downlink level, at the connector.
- `{loss_db}`, `{p_max_dbm}`, `{sim_key}`: the path loss, `signalled_p_max_dbm` and `sim_key`.

A placeholder takes a Python format, as in `{connector_dbm:.1f}`. Allow for the path loss exactly once. Use
`{power_dbm}` with `{loss_db}` in `loss`, or use `{connector_dbm}` without it. Anything else is refused when the file is
read.
"""

from collections.abc import Iterator

from tas_bench.driver import (
    Assumption,
    Call,
    CallSettings,
    DriverContext,
    DriverSettings,
    Identity,
    InstrumentError,
    w_to_dbm,
)
from tas_drivers._cellular import Unsupported
from tas_drivers._cellular.call_box import CallBox
from tas_drivers._cellular.carrier import Carrier, Stage
from tas_drivers._cellular.channels import bandwidth_mhz_of, lte_allocation
from tas_drivers._cellular.lab_steps import Steps, Values, matches, names_in, run_steps
from tas_drivers._cellular.power import (
    PowerSteps,
    choose_pattern,
    frame_w,
    gsm_power_control_level,
    gsm_steps,
    require_duty,
    require_gsm_headroom,
)
from tas_drivers._cellular.tester import RadioTester
from tas_drivers.scpi_base_station._settings import Frame, TemplateSettings, examples

_CONTINUOUS = Frame.model_construct(duty_cycle=1.0, steps=())
_NR_BANDWIDTHS_MHZ = (5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100)


class _Unknown:
    """A placeholder's value in a plan, which knows neither the loss nor the power."""

    def __format__(self, style: str) -> str:
        return "..."


class TemplateCarrier(Carrier):
    page_again_s = 10.0

    def __init__(self, box: RadioTester, settings: TemplateSettings, call: Call) -> None:
        row, name = call.configuration, box.context.name
        found = [each for technology, each in settings.technologies.items() if technology == row.technology]
        if not found:
            raise Unsupported(f"the bench file gives {name} no commands for {row.technology}")
        super().__init__(box, call)
        self.settings, self.procedures = settings, found[0]
        if row.technology == "LTE":
            self.bandwidth_mhz, self.blocks = lte_allocation(row)
        elif row.technology == "NR":
            self.bandwidth_mhz = bandwidth_mhz_of(row, _NR_BANDWIDTHS_MHZ, 20 if row.duplex == "TDD" else 10)
            self.blocks = row.resource_blocks or 12
        if self.procedures.bands is not None and self._radio_values()["band"] not in self.procedures.bands:
            raise Unsupported(f"{row.band} is not among the {row.technology} bands of {name}")
        templates = (template for _, step in self.procedures.all_steps() for template in step.templates)
        if row.technology == "GSM":
            require_gsm_headroom(row)
        elif any("p_max_dbm" in names_in(template) for template in templates):
            self._require_headroom(settings.signalled_p_max_dbm)
        self._frame = self._choose_frame()
        self.duty_cycle = self._frame.duty_cycle
        uplinks = [steps for modulation, steps in self.procedures.modulations.items() if modulation == row.modulation]
        if not uplinks:
            raise Unsupported(f"the bench file gives {name} no {row.technology} uplink with {row.modulation}")
        self._uplink = uplinks[0]
        self.setup = self.procedures.setup + self._frame.steps + self._uplink

    def run(self, steps: Steps, **levels: float) -> None:
        loss_db = self.call.loss_db
        values = {
            "loss_db": round(loss_db, 2),
            "p_max_dbm": self.settings.signalled_p_max_dbm,
            "max_connector_dbm": round(w_to_dbm(self.row.p_max_nom_w / self.row.duty_cycle) - loss_db, 2),
            "connector_downlink_dbm": round(self.procedures.downlink_dbm + loss_db, 2),
        }
        run_steps(self.box, steps, {**self._radio_values(), **values, **levels, "sim_key": self.settings.sim_key or ""})

    def as_made(self) -> CallSettings:
        """What the lab's steps were given. The driver cannot tell what their queries confirm."""
        made, used = (
            super().as_made(),
            {name for step in self.setup for each in step.templates for name in names_in(each)},
        )
        has_channel = bool(used & {"uplink_channel", "downlink_channel", "uplink_mhz"})
        return CallSettings(
            uplink_channel=made.uplink_channel if has_channel else None,
            frequency_mhz=made.frequency_mhz if has_channel else None,
            bandwidth_mhz=made.bandwidth_mhz if "bandwidth_mhz" in used else None,
            resource_blocks=made.resource_blocks if "resource_blocks" in used else None,
            modulation=made.modulation,
            duty_cycle=made.duty_cycle,
        )

    def send_request(self) -> None:
        row, power_w = self.row, self.call.request_w
        if power_w is None:
            self.run(self.procedures.max_power)
            self.requested_w = row.p_max_nom_w
            return
        steps = PowerSteps(self.procedures.lowest_power_dbm, 33, self.settings.power_step_db)
        burst_dbm = (gsm_steps(row.band) if row.technology == "GSM" else steps).nearest_dbm(power_w, self.duty_cycle)
        connector_dbm, pcl = round(burst_dbm - self.call.loss_db, 2), gsm_power_control_level(row.band, burst_dbm)
        self.run(self.procedures.power, power_dbm=burst_dbm, connector_dbm=connector_dbm, pcl=pcl)
        self.requested_w = frame_w(burst_dbm, self.duty_cycle)

    def send_levels(self) -> None:
        self.run(self.procedures.loss)
        self.send_request()

    def state(self) -> str:
        return self.box.query(self.procedures.state)

    def stage(self, state: str) -> Stage:
        known = self.procedures
        replies = {Stage.CONNECTED: known.connected, Stage.IDLE: known.registered, Stage.PASSING: known.passing}
        return next((stage for stage, expected in replies.items() if matches(state, *expected)), Stage.ABSENT)

    def page(self, state: str) -> None:
        self.run(self.procedures.call)

    def drop(self) -> None:
        self.run(self.procedures.drop)
        self.box.wait(lambda: not self.is_connected(), self.settings.handover_timeout_s, "the call to end")

    def reconnect(self) -> None:
        self.run(self.procedures.reconnect)
        self.send_request()
        self.establish(self.settings.attach_timeout_s)

    def check_move_from(self, source: "TemplateCarrier") -> None:
        self._steps_from(source)

    def move_from(self, source: "TemplateCarrier") -> None:
        self.run(self._steps_from(source))
        self.send_levels()
        self.establish(self.settings.handover_timeout_s)

    def prompts(self, source: "TemplateCarrier | None") -> list[str]:
        known = self.procedures
        steps = self.setup + known.cell_on + known.call if source is None else self._steps_from(source)
        return self._prompts_in(steps + known.loss + known.power + known.max_power)

    def prompts_for_drop(self) -> list[str]:
        return self._prompts_in(self.procedures.drop + self.procedures.reconnect + self.procedures.call)

    def _prompts_in(self, steps: Steps) -> list[str]:
        values = {**dict.fromkeys(examples(self.row.technology, "power"), _Unknown()), **self._radio_values()}
        return [step.prompt.format(**values) for step in steps if step.prompt]

    def _radio_values(self) -> Values:
        row, channel = self.row, self.channel
        return {
            "band": int(row.band.removeprefix("n")), "duplex": row.duplex, "uplink_channel": channel.uplink,
            "downlink_channel": channel.downlink, "uplink_mhz": channel.uplink_mhz,
            "bandwidth_mhz": self.bandwidth_mhz, "resource_blocks": self.blocks,
        }  # fmt: skip

    def _choose_frame(self) -> Frame:
        if self.row.duplex == "FDD" and self.row.technology != "GSM":
            require_duty(self.row, 1.0, "an FDD call")
            return _CONTINUOUS
        if not (frames := self.procedures.frames):
            raise Unsupported(f"the bench file gives {self.box.context.name} no `frames` for {self.row.technology}")
        duty_cycles = {number: frame.duty_cycle for number, frame in enumerate(frames, 1)}
        return frames[choose_pattern(self.row, duty_cycles, "entry of `frames`") - 1]

    def _steps_from(self, source: "TemplateCarrier") -> Steps:
        row, name = self.row, self.box.context.name
        if source.row.same_radio(row):
            return ()
        frame = () if source._frame is self._frame else self._frame.steps
        if source.row.technology != row.technology:
            action, move = "change_technology", self.procedures.change_technology
        elif source.row.duplex != row.duplex:
            action, move = "change_duplex", self.procedures.change_duplex
        elif source.tuning != self.tuning:
            action, move = "change_band", self.procedures.change_band
        elif steps := frame + self._uplink:
            return steps
        else:
            raise Unsupported(f"the bench file gives {name} no steps that lead to {row.name}")
        if not move:
            raise Unsupported(f"the bench file gives {name} no {action} for {row.technology}")
        return (move + frame if action == "change_technology" else frame + move) + self._uplink


class TemplateBaseStation(CallBox[TemplateCarrier]):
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
        return identity.model_copy(update={"options": self.read_options(query)}) if query else identity

    def make_safe(self) -> None:
        steps = self.settings.rf_off
        with self.explained("RF may still be on"):
            if refusals := self.write_each([step.command.format() for step in steps if step.command]):
                raise InstrumentError("; ".join(map(str, refusals.values())))
            run_steps(self, tuple(step for step in steps if not step.command), {})

    def assumptions(self) -> Iterator[Assumption]:
        yield Assumption(
            "your commands are right", shown_by=("call", "power steps", "power climbs", "hand-over", "drop")
        )

    def _carrier_for(self, call: Call, source: TemplateCarrier | None = None) -> TemplateCarrier:
        return TemplateCarrier(self, self.settings, call)

    def _start_cells(self, first: TemplateCarrier, second: TemplateCarrier | None) -> None:
        first.run(first.setup)
        first.send_levels()
        first.run(first.procedures.cell_on)
