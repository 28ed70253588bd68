"""Tries what each driver takes on trust, and names what could not be tried."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from tas_bench._base.errors import InstrumentError, OperatorError
from tas_bench._bench.equipment import Equipment
from tas_bench._bench.radios import RadioControl
from tas_bench._check.findings import Findings, Status
from tas_bench._link.driver import Assumption
from tas_bench._model.configuration import Configuration


@dataclass
class _Evidence:
    seen: list[str] = field(default_factory=list)
    against: list[InstrumentError] = field(default_factory=list)


class AssumptionChecks:
    def __init__(self, equipment: Equipment, findings: Findings) -> None:
        self._equipment, self._findings = equipment, findings
        self._evidence: dict[tuple[str, str], _Evidence] = {}
        self._tried_in: set[tuple[str, str, str, str]] = set()

    def visit(self, row: Configuration, call: RadioControl) -> None:
        """Make the trials that need a call. It is left at whatever power the last one asked for."""
        for assumption in self._of(call.name):
            occasion = (call.name, assumption.text, row.technology, row.duplex)
            if assumption.trial_in_call and occasion not in self._tried_in:
                call.request(None)
                if self._try(call.name, assumption, partial(assumption.trial_in_call, row), f"{row.name}: "):
                    self._tried_in.add(occasion)

    def report(self) -> None:
        """Weigh each assumption. The RF is off, and the checks that may show one have been made."""
        for name in self._equipment.identities:
            has_failed = self._findings.has_failed(name)
            for assumption in self._of(name):
                if assumption.trial and not has_failed:
                    self._try(name, assumption, assumption.trial)
                status, text, advice = self._weigh(name, assumption)
                self._findings.add(status, "assumption", name, f"{assumption.text}: {text}", advice)

    def _of(self, name: str) -> list[Assumption]:
        offer = self._equipment.drivers[name].assumptions
        return list(offer()) if callable(offer) else []  # An older plug-in may use that name for something else.

    def _try(self, name: str, assumption: Assumption, trial: Callable[[], str | None], prefix: str = "") -> bool:
        """Make one trial. False if it is not for this row."""
        evidence = self._evidence.setdefault((name, assumption.text), _Evidence())
        try:
            if (seen := self._equipment.do(name, trial, patience_s=0)) is None:
                return False
            evidence.seen.append(prefix + seen)
        except InstrumentError as error:
            evidence.against.append(InstrumentError(f"{prefix}{error}", advice=error.advice))
        except OperatorError:
            return False
        return True

    def _weigh(self, name: str, assumption: Assumption) -> tuple[Status, str, str | None]:
        evidence = self._evidence.get((name, assumption.text), _Evidence())
        if evidence.against:
            text = f"does not hold: {'; '.join(map(str, evidence.against))}"
            return (
                "warning" if assumption.only_warns else "failed",
                text,
                assumption.advice or evidence.against[0].advice,
            )
        lines = [line for line in self._findings.about(name) if line.check in assumption.shown_by]
        if failed := dict.fromkeys(line.check for line in lines if line.status == "failed"):
            return "warning", f"in doubt, because these checks failed: {', '.join(failed)}", assumption.advice
        shown = dict.fromkeys(line.check for line in lines if line.status != "skipped")
        if seen := evidence.seen + ([f"shown by {', '.join(shown)}"] if shown else []):
            return "ok", "; ".join(seen), None
        has_a_way = assumption.trial or assumption.trial_in_call or assumption.shown_by
        return "skipped", "not tried in this check" if has_a_way else "a check cannot try this", assumption.advice
