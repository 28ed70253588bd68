"""Two radios at once: each leg follows its own requests, and the second can end and come back alone."""

from tas_bench._base.errors import InstrumentError
from tas_bench._base.units import ratio_to_db, w_to_dbm
from tas_bench._bench.assigning import radios_for
from tas_bench._bench.equipment import Equipment
from tas_bench._check.diagnosis import STEP_TOLERANCE_DB
from tas_bench._check.findings import Findings
from tas_bench._check.ports import PortReader, low_requests_w
from tas_bench._check.visits import Visit
from tas_bench._model.configuration import Configuration
from tas_bench._model.record import SignalledCap
from tas_bench._model.roles import Call

_CHECK = "pair"
_GONE_DB = -10.0
_ADVICE = "Check that the device and the call box's options support this combination, and each leg's cable and loss."
_CAP_ADVICE = "A cap can hide what TAS does. Look for one on the call box, and in the device's power sharing."


def check_pair(
    equipment: Equipment, reader: PortReader, findings: Findings, tas_is_off: bool, visit: Visit, second: Configuration
) -> None:
    subject = f"{visit.row.name} with {second.name}"
    if not {reader.sensor(row).meter for row in (visit.row, second)} <= reader.working:
        findings.add("skipped", _CHECK, subject, "a leg has no working sensor")
        return
    with findings.trying(_CHECK, subject, _ADVICE):
        pair = _Pair(visit, second, equipment, reader)
        findings.add("ok", _CHECK, subject, pair.step_apart())
        findings.add("ok", _CHECK, subject, pair.drop_and_add())
        if not tas_is_off:
            findings.add("skipped", _CHECK, subject, "the maximum of each leg: TAS is not off")
        else:
            text, is_capped = pair.reach_maxima()
            findings.add("warning" if is_capped else "ok", _CHECK, subject, text, _CAP_ADVICE if is_capped else None)


class _Pair:
    """A call with two radios. A step that does not work raises `InstrumentError`."""

    def __init__(self, visit: Visit, second: Configuration, equipment: Equipment, reader: PortReader) -> None:
        self._clock, self._reader, self._rows = equipment.clock, reader, (visit.row, second)
        radios = radios_for(equipment, [[row] for row in self._rows], visit.station)
        self._controls = [radios.control(row) for row in self._rows]
        self._higher_w, self._lower_w = zip(*map(low_requests_w, self._rows), strict=True)
        calls = [
            Call(row, visit.loss_db(equipment, row), power_w)
            for row, power_w in zip(self._rows, self._lower_w, strict=True)
        ]
        self._requests_w = radios.connect(calls)

    def step_apart(self) -> str:
        seen = []
        for leg, row in enumerate(self._rows):
            self._request(leg, self._higher_w[leg])
            seen.append(self._require_followed(f"with {row.name} raised", 0, 1))
            self._request(leg, self._lower_w[leg])
        return f"each leg follows its own request: {'; then '.join(seen)}"

    def drop_and_add(self) -> str:
        second = self._rows[1]
        self._request(1, self._higher_w[1])
        self._controls[1].drop()
        self._require_followed(f"once {second.name} was dropped", 0)
        if ratio_to_db((left_w := self._reader.power_w(second)) / self._requests_w[1]) > _GONE_DB:
            raise InstrumentError(
                f"the sensor of {second.name} still sees {w_to_dbm(left_w):.2f} dBm once that leg was dropped",
                advice="The leg is still up, or the first one leaks into its sensor. Check the isolation.",
            )
        start_s = self._clock.now_s()
        self._controls[1].reconnect()
        duration_s = self._clock.now_s() - start_s
        self._require_followed(f"once {second.name} was added back", 0, 1)
        return f"{second.name} ends alone, and is back in {duration_s:.1f} s"

    def reach_maxima(self) -> tuple[str, bool]:
        """What each leg sends at its maximum beside a low other one, and whether either falls short."""
        errors_db = []
        for leg, row in enumerate(self._rows):
            self._request(leg, None)
            self._request(1 - leg, self._lower_w[1 - leg])
            errors_db.append(ratio_to_db(self._reader.power_w(row) / row.p_max_nom_w))
        self._request(0, None)
        total_w = sum(map(self._reader.power_w, self._rows))
        caps = ", ".join(map(_spelt, self._controls[0].power_caps(0) or ())) or "none"
        text = (
            f"the legs reach {errors_db[0]:+z.2f} and {errors_db[1]:+z.2f} dB from P_max,nom, "
            f"and {w_to_dbm(total_w):.2f} dBm together; caps: {caps}"
        )
        return text, min(errors_db) < -STEP_TOLERANCE_DB

    def _request(self, leg: int, power_w: float | None) -> None:
        self._requests_w[leg] = self._controls[leg].request(power_w)

    def _require_followed(self, when: str, *legs: int) -> str:
        seen = []
        for leg in legs:
            row, request_w = self._rows[leg], self._requests_w[leg]
            power_w = self._reader.power_w(row)
            seen.append(f"{w_to_dbm(power_w):.2f} dBm for {w_to_dbm(request_w):.2f}")
            if not abs(ratio_to_db(power_w / request_w)) <= STEP_TOLERANCE_DB:
                raise InstrumentError(f"{when}, {row.name} sends {seen[-1]}")
        return " and ".join(seen)


def _spelt(cap: SignalledCap) -> str:
    level = "unknown" if not cap.known else "off" if cap.burst_dbm is None else f"{cap.burst_dbm:g} dBm"
    return f"{cap.name} {level}"
