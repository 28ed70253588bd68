"""The planned calls, hand-overs and drops."""

from collections.abc import Callable
from functools import partial

from tas_bench._base.errors import LinkError
from tas_bench._bench.equipment import Equipment
from tas_bench._bench.radios import RadioControl
from tas_bench._check.findings import Findings
from tas_bench._check.visits import Visit
from tas_bench._model.configuration import Configuration
from tas_bench._model.roles import Call
from tas_bench._model.rulebook import Rulebook

_CALL_ADVICE = "Check the test SIM, the cable to the call box, its options, and that the device supports this band."
_LINK_ADVICE = "Check the cable to the access point, its settings, and the device's steps for this radio."
_CHANGE_ADVICE = "Try it by hand on the call box, and see its driver's settings in `tas-bench drivers`."


class CallChecks:
    def __init__(self, equipment: Equipment, rulebook: Rulebook, findings: Findings) -> None:
        self._equipment, self._rulebook, self._findings = equipment, rulebook, findings
        self._answering = set(equipment.identities)

    def can_reach(self, visit: Visit) -> bool:
        return self._answering.issuperset(visit.control.instruments)

    def visit(
        self, visit: Visit, while_connected: Callable[[RadioControl], None], pair_with: Callable[[Configuration], None]
    ) -> None:
        """Make one call with its checks. The RF is left off, since another box or other cables may come next."""
        row, call = visit.row, visit.control
        with self._findings.trying("call", row.name, _CALL_ADVICE if row.radio == "cellular" else _LINK_ADVICE):
            self._connect(visit, call)
            text = f"{row.technology} {row.band} at {row.frequency_mhz:g} MHz, on {visit.station}"
            self._findings.add("ok", "call", row.name, text)
            while_connected(call)
            if (visit.drops or visit.targets) and not call.is_connected():
                self._connect(visit, call)
            if visit.drops:
                self._check_change("drop", row.name, call, (row,), partial(_drop, call))
            for number, target in enumerate(visit.targets):
                if number or visit.drops:
                    self._connect(visit, call)
                hand_over = partial(call.change, Call(target, visit.loss_db(self._equipment, target)))
                self._check_change("hand-over", f"{row.name} to {target.name}", call, (row, target), hand_over)
            for partner in visit.partners:
                pair_with(partner)
        for failure in self._equipment.make_safe(call.instruments).values():
            self._answering.discard(visit.station)
            self._findings.add("failed", "safe state", "bench", failure, "Switch its RF off by hand.")

    def _connect(self, visit: Visit, call: RadioControl) -> None:
        try:
            call.connect(Call(visit.row, visit.loss_db(self._equipment, visit.row)))
        except LinkError:
            self._answering.discard(visit.station)
            raise

    def _check_change(
        self,
        check: str,
        subject: str,
        call: RadioControl,
        rows: tuple[Configuration, ...],
        change: Callable[[], object],
    ) -> None:
        steps, clock, rules = call.operator_steps, self._equipment.clock, self._equipment.bench.rules
        if len(steps(rows, check == "drop")) > len(steps(rows[:1], False)):
            self._findings.add("skipped", check, subject, "the operator does it")
            return
        with self._findings.trying(check, subject, _CHANGE_ADVICE):
            start_s = clock.now_s()
            change()
            text = f"took {(duration_s := clock.now_s() - start_s):.1f} s"
            windows_s = map(self._rulebook.window_s, rows)
            allowed_s = self._rulebook.other_course.outage_allowed_s(rules.longest_outage_s, windows_s)
            if duration_s <= allowed_s:
                self._findings.add("ok", check, subject, text)
            else:
                text += f", and a test cannot pass if the device is silent for over {allowed_s:g} s"
                self._findings.add("warning", check, subject, text, "Limit the device's search to the planned bands.")


def _drop(call: RadioControl) -> None:
    call.drop()
    call.reconnect()
