"""Whether the power climbs again after TAS has held it down.

A call box whose request for the maximum ends by itself leaves the device low, and a faulty device would then pass.
"""

from tas_bench._base.errors import Abandoned, InstrumentError
from tas_bench._base.units import db_to_ratio, ratio_to_db, w_to_dbm
from tas_bench._bench.equipment import Equipment
from tas_bench._bench.radios import RadioControl
from tas_bench._check import diagnosis
from tas_bench._check.control import Control
from tas_bench._check.findings import Findings
from tas_bench._check.ports import PortReader, low_requests_w
from tas_bench._model.configuration import Configuration
from tas_bench._model.roles import DeviceAction
from tas_bench._model.rulebook import Rulebook

_CHECK = "power climbs"
_SMALLEST_GAP_DB, _HELD_DB, _BACK_DB = 2.0, -1.5, -1.0
_LOOK_EVERY_S = 10.0
_REQUEST_ENDS_S = 10.0
_ADVICE = "Make the call box request the maximum continuously. See its driver's settings in `tas-bench drivers`."


class ClimbChecks:
    """The check that the power climbs again.

    It takes minutes, so it is made once for each call box and technology with a closed loop.
    """

    def __init__(
        self, equipment: Equipment, rulebook: Rulebook, control: Control, reader: PortReader, findings: Findings
    ) -> None:
        self._clock, self._rulebook = equipment.clock, rulebook
        self._control, self._reader, self._findings = control, reader, findings
        self._tried: dict[tuple[str, str], bool] = {}

    def visit(self, row: Configuration, call: RadioControl, level_w: float | None) -> None:
        """Make the check in this call, if it suits.

        `level_w` is the maximum that was measured with TAS off, if there is one. TAS is off again afterwards.
        """
        kind = (call.name, row.technology)
        if not diagnosis.is_closed_loop(row) or self._tried.setdefault(kind, False):
            return
        if level_w is None or ratio_to_db(level_w / row.p_limit_nom_w) < _SMALLEST_GAP_DB:
            return
        self._tried[kind] = True
        with self._findings.trying(_CHECK, row.name, "Check the links to the sensors and the call box."):
            try:
                self._try(row, call, level_w)
            except Abandoned as obstacle:
                self._findings.add("skipped", _CHECK, row.name, str(obstacle))

    def report_untried(self) -> None:
        for (station, technology), tried in self._tried.items():
            if not tried:
                text = (
                    f"no {technology} configuration was measured with TAS off at {_SMALLEST_GAP_DB:g} dB or more over "
                    "its limit"
                )
                self._findings.add("skipped", _CHECK, station, text)

    def _try(self, row: Configuration, call: RadioControl, level_w: float) -> None:
        try:
            self._switch("tas-on", call)
            held_w = self._ask_while_held_down(row, call, level_w * db_to_ratio(_HELD_DB))
        except (Abandoned, InstrumentError):
            self._control.try_to("tas-off")
            raise
        self._switch("tas-off", call)
        free_w = self._reader.power_w(row)
        if ratio_to_db(free_w / level_w) < _BACK_DB:
            # An algorithm may let go only at its next step.
            self._clock.sleep(_LOOK_EVERY_S)
            free_w = self._reader.power_w(row)
        text = (
            f"TAS held it at {w_to_dbm(held_w):.2f} dBm; with TAS off and no new request it is {w_to_dbm(free_w):.2f}"
        )
        if ratio_to_db(free_w / level_w) >= _BACK_DB:
            self._findings.add("ok", _CHECK, row.name, text)
        else:
            text += f", not {w_to_dbm(level_w):.2f}, so a faulty device could pass on {call.name}"
            self._findings.add("failed", _CHECK, row.name, text, _ADVICE)

    def _switch(self, action: DeviceAction, call: RadioControl) -> None:
        if not self._control.try_to(action):
            raise Abandoned("TAS could not be switched")
        if not call.is_connected():
            raise Abandoned("switching TAS ends the call")

    def _ask_while_held_down(self, row: Configuration, call: RadioControl, held_below_w: float) -> float:
        """Returns the power, once a fresh request for the maximum has had time to end with TAS holding it down."""
        window_s = self._rulebook.window_s(row)
        deadline_s = self._clock.now_s() + window_s
        call.request(None)
        while self._clock.now_s() < deadline_s:
            if self._reader.power_w(row) < held_below_w:
                call.request(low_requests_w(row)[0])
                call.request(None)
                self._clock.sleep(_REQUEST_ENDS_S)
                if (held_w := self._reader.power_w(row)) < held_below_w:
                    return held_w
            self._clock.sleep(_LOOK_EVERY_S)
        raise Abandoned(f"TAS did not hold the power down within {window_s:g} s")
