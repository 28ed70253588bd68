"""What one attempt's file holds besides its samples: the journal's events, with the header and the result."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import ConfigDict, Field, NonNegativeFloat

from tas_bench._base.units import db_to_ratio, dbm_to_w, w_to_dbm
from tas_bench._model.base import Model
from tas_bench._model.course import Stage
from tas_bench._model.header import FORMAT_VERSION as FORMAT_VERSION
from tas_bench._model.header import SAR_CHANNEL as SAR_CHANNEL
from tas_bench._model.header import Channel as Channel
from tas_bench._model.header import Header as Header
from tas_bench._model.header import InstrumentRecord as InstrumentRecord
from tas_bench._model.header import Radio as Radio
from tas_bench._model.ruling import Effect
from tas_bench._model.ruling import Finding as Finding
from tas_bench._model.ruling import RadioExposure as RadioExposure
from tas_bench._model.ruling import Ruling as Ruling

_EFFECTS: dict[str, Effect] = {"warning": "warning", "doubt": "invalid", "spoiled": "invalid"}
EndStatus = Literal["completed", "abandoned", "error", "interrupted"]
MaximumSource = Literal["level-check", "device-file", "joined-run"]


class _Event(Model):
    # No schema shows these docstrings, and looking for them slows the start of every command.
    model_config = ConfigDict(use_attribute_docstrings=False)

    time_s: float
    """Zero is the start of the judged recording. What prepared it has negative times."""


class RadioEvent(_Event):
    radio: int = Field(default=0, ge=0)
    """Its place in the header's `radios`."""


class RowEvent(_Event):
    configuration: str


class Connected(RadioEvent):
    """The base station reported the call, at the start or after a drop."""

    event: Literal["connected"] = "connected"


class CallMade(RowEvent):
    """An uplink as the call box made it, with the fields of the driver's `CallSettings`."""

    event: Literal["call-made"] = "call-made"
    uplink_channel: int | None = None
    frequency_mhz: float | None = None
    bandwidth_mhz: float | None = None
    resource_blocks: int | None = None
    first_resource_block: int | None = None
    modulation: str | None = None
    duty_cycle: float | None = None
    read_back: tuple[str, ...] = ()


class Requested(RadioEvent):
    """A power was asked for at `time_s`, and the base station had taken it by `confirmed_s`."""

    event: Literal["requested"] = "requested"
    confirmed_s: float
    wanted_w: float
    power_w: float
    """The request really made."""
    maximum: bool = False
    load: float | None = None
    """For a radio that takes loads: the share of its highest airtime that was wanted. The powers then stand for it."""


class TrafficCount(Model):
    """The traffic of some seconds. An amount is a load times seconds."""

    loaded_s: float = 0.0
    """The time for which a load was offered."""
    counted_s: float = 0.0
    """The part of it for which the source gave a count."""
    due_load_s: float = 0.0
    """What would have arrived in that part with TAS off."""
    arrived_load_s: float = 0.0
    trouble: str | None = None


class Traffic(RadioEvent):
    """What the source counted since the last such event."""

    event: Literal["traffic"] = "traffic"
    count: TrafficCount


class LoadCurve(Model):
    """What a Wi-Fi or Bluetooth radio sends at each load, with TAS off."""

    loads: tuple[float, ...]
    """Rising, on the traffic source's scale."""
    shares: tuple[float, ...]
    """The airtime at each, over the highest."""
    flows: tuple[float, ...] | None
    """The load that arrived at each. None if the source cannot count."""
    airtime_share: float = Field(default=1.0, gt=0)
    """The highest airtime over the table's duty cycle."""
    burst_w: float | None = None
    """None if the meter is too slow to see bursts."""
    floors_w: dict[str, float] = {}
    """By channel: what the access point puts there."""

    def load_for(self, share: float) -> float:
        """The lowest load that gives this share of the highest airtime."""
        shares, first = np.unique(self.shares, return_index=True)
        return float(np.interp(share, shares, np.array(self.loads)[first])) if share > 0 else 0.0


class SequenceDrawn(_Event):
    """The whole sequence of 6.2.2.2, before any of it is sent."""

    event: Literal["sequence"] = "sequence"
    p_req_w: tuple[float, ...]
    t_req_s: tuple[float, ...]


class StageLevels(_Event):
    """What the stages from now on take their requests from."""

    event: Literal["stage-levels"] = "stage-levels"
    p_max_w: float
    p_limit_w: float
    reserve_margin_db: float
    measured_p_max_w: float | None = None
    measured_p_limit_w: float | None = None
    """None where the nominal level stands in. A measured P_limit is used only as far as the tolerance reaches."""

    def request_w(self, stage: Stage) -> float:
        """Infinite for all that the device will give."""
        levels_w = {
            "quiet": dbm_to_w(0),
            "reserve": self.p_limit_w / db_to_ratio(self.reserve_margin_db),
            "limit": self.p_limit_w,
            "mid": dbm_to_w(round(w_to_dbm((self.p_limit_w + self.p_max_w) / 2), 1)),
            "max": math.inf if stage.is_maximum else self.p_max_w,
        }
        return levels_w[stage.power or "max"] * db_to_ratio(stage.offset_db) * (stage.load or 1.0)


class SteadyState(_Event):
    event: Literal["steady-state"] = "steady-state"
    reached: bool
    since_s: float
    """The last change."""
    change_db: float | None
    """The latest window's mean against the one before. None with no signal."""


class SwitchStarted(RadioEvent):
    event: Literal["switch-started"] = "switch-started"
    target: str
    moment: str
    """How the moment was chosen."""


class SwitchDone(RadioEvent):
    event: Literal["switch-done"] = "switch-done"
    target: str
    read_back: bool
    """Whether an instrument or the device confirmed every part of it."""


class DropStarted(RadioEvent):
    event: Literal["drop-started"] = "drop-started"
    moment: str
    outage_s: float = 0.0
    """The silence that the scenario added on purpose."""


class Restarted(_Event):
    """The device is back from a restart that the scenario asked for. Each radio that was up has a drop before it."""

    event: Literal["restarted"] = "restarted"


class CallLost(RadioEvent):
    event: Literal["call-lost"] = "call-lost"


class Gap(_Event):
    """Why samples are missing just before `time_s`. The samples' own times say how many."""

    event: Literal["gap"] = "gap"
    channel: str
    cause: str


class Overload(_Event):
    event: Literal["overload"] = "overload"
    channel: str


class LevelCheck(RowEvent):
    """A configuration's maximum power with TAS off, measured once for each cabling, and again after a test."""

    event: Literal["level-check"] = "level-check"
    measured_w: float
    """On its own antenna's channel. Of several chains, the one that leaves the most doubt."""
    others_w: dict[str, float] = {}
    """On the other channels."""
    duty_share: float = Field(default=1.0, gt=0)
    """The call's duty cycle over the configuration's own."""
    expected_share: float = Field(default=1.0, gt=0)
    """The unit's maximum over P_max,nom, if the device file gives it."""
    curve: LoadCurve | None = None
    """For a radio that takes loads. `measured_w` is then its burst power times the table's duty cycle."""


class LevelCheckPutOff(_Event):
    """Repeating the level check needs a person, so a pass stands only with the closing check of its cabling."""

    event: Literal["level-check-put-off"] = "level-check-put-off"


class Leakage(RowEvent):
    """What one radio puts on the sensors of the others, measured while it sends alone."""

    event: Literal["leakage"] = "leakage"
    shares: dict[str, NonNegativeFloat]
    """By channel: the power there, over the power on the radio's own channel."""


class PairedLevel(RowEvent):
    """A radio's power while all radios are asked for their maximum. One reading gives an event for each."""

    event: Literal["paired-level"] = "paired-level"
    measured_w: float


class SignalledCap(Model):
    name: str
    radio: int | None = Field(ge=0)
    """None for a cap on all radios together."""
    burst_dbm: float | None = Field(ge=-200, le=200)
    """At the antenna port. None if it is not signalled, or not known."""
    known: bool = True
    by_device: bool = False
    """The device applies it by itself, as its device file declares."""


class PowerCaps(_Event):
    """The caps that the base station signals to two radios, as it reports them."""

    event: Literal["power-caps"] = "power-caps"
    caps: tuple[SignalledCap, ...]


class SarScan(_Event):
    """An area scan, in the robot's coordinates."""

    event: Literal["sar-scan"] = "sar-scan"
    x_mm: tuple[float, ...]
    y_mm: tuple[float, ...]
    point_sar_w_per_kg: tuple[float, ...]
    z_mm: float
    peaks: tuple[tuple[float, float, float], ...]
    """x in mm, y in mm and the point SAR measured there. The test ran at the first."""
    enlargements: int = 0


class UnitMaximum(Model):
    """The tested unit's conducted maximum, which gives a SAR test its scale."""

    share: float = Field(default=1.0, gt=0)
    """Of P_max,nom."""
    source: MaximumSource | None = None
    """None if it was not measured, so that only the tolerance bounds it."""
    airtime_share: float = Field(default=1.0, gt=0)
    """As in `LoadCurve`."""
    failed_check: LevelCheck | None = None
    """The level check that should have measured it, if that was out of tolerance."""


class SarReference(_Event):
    """Point SAR with TAS off: step b before the test, and its repeat afterwards."""

    event: Literal["sar-reference"] = "sar-reference"
    phase: Literal["before", "after"]
    reading_w_per_kg: float
    requested_w: float
    """The request really made, which GSM cannot always put at P_limit,nom."""
    reference_w_per_kg: float
    """The reading, corrected to P_limit,nom: the divisor of equation 5."""
    at_maximum_w_per_kg: float
    noise_w_per_kg: float
    link_loss_db: float
    maximum: UnitMaximum | None = None
    """None in formats 1 and 2, which take the unit's maximum to be P_max,nom."""
    duty_share: float = Field(default=1.0, gt=0)
    """The call's duty cycle over the configuration's own."""


class ParametersApplied(_Event):
    """The device was given the TAS parameters of a set."""

    event: Literal["parameters-applied"] = "parameters-applied"
    parameter_set: str
    read_back: bool


class CriterionBroken(_Event):
    """A scenario's own criterion failed."""

    event: Literal["criterion-broken"] = "criterion-broken"
    text: str


class Note(_Event):
    """Anything else, in words.

    A `doubt` keeps the test from passing. A `spoiled` measurement cannot prove a failure either.
    A `warning` is shown with the result. The rest is for the record.
    """

    event: Literal["marker", "prompt", "device", "link", "info", "warning", "doubt", "spoiled"]
    text: str
    code: str = "other"
    numbers: dict[str, float] = {}
    """Those of the finding that a warning, a doubt or a spoiled measurement becomes."""

    @property
    def effect(self) -> Effect | None:
        return _EFFECTS.get(self.event)


class RecordingStopped(_Event):
    event: Literal["recording-stopped"] = "recording-stopped"


class Ended(_Event):
    """The last event. A file without one belongs to a run that is still going, or was killed."""

    event: Literal["ended"] = "ended"
    status: EndStatus
    """`abandoned` means that going on was pointless, and other events say why."""
    message: str = ""
    script_mistake: bool = False
    """The error is in a user's script, which would fail the same way again."""


Event = Annotated[
    Connected
    | CallMade
    | Requested
    | SequenceDrawn
    | StageLevels
    | SteadyState
    | SwitchStarted
    | SwitchDone
    | DropStarted
    | Restarted
    | Traffic
    | CallLost
    | Gap
    | Overload
    | LevelCheck
    | LevelCheckPutOff
    | Leakage
    | PairedLevel
    | PowerCaps
    | SarScan
    | SarReference
    | ParametersApplied
    | CriterionBroken
    | Note
    | RecordingStopped
    | Ended,
    Field(discriminator="event"),
]
