"""What a reader must know about the tests of Wi-Fi and Bluetooth: whose steps they are, and the power densities."""

from collections.abc import Iterator

from tas_bench._base.units import w_to_dbm
from tas_bench._model.configuration import Configuration
from tas_bench._model.course import DensityLimits
from tas_bench._model.record import LevelCheck
from tas_bench._report.document import Block, Notice, as_text
from tas_bench._report.draft import Draft, number
from tas_bench._report.model import Report

_OWN_STEPS = (
    "No regulator's test steps for Wi-Fi or Bluetooth were seen. The levels, the timings and the choice of "
    "configurations of those tests are tas-bench's own."
)
_LABS_STEPS = (
    "The levels and the timings of the tests of Wi-Fi and Bluetooth are those of the laboratory's procedure. The "
    "choice of their configurations is tas-bench's own."
)
_REQUESTS = (
    "These radios have no closed power loop. The bench offers traffic, and the device chooses its power and its "
    "airtime. A request is a share of the highest airtime in the table, and P_max stands for all of it. Every power is "
    "a mean over the time on and off the air. The chains of a MIMO configuration are each held to the limit."
)


def notices(report: Report) -> list[Block]:
    """The first page's notice, if any such radio is tested."""
    if not (rows := _rows(report)):
        return []
    lines = [_whose_steps(report)]
    if _limits(report).recalled and any(map(_has_density, rows)):
        lines.append("The limits of power density are recalled, and were not checked against the regulation.")
    return [Notice("Wi-Fi and Bluetooth", tuple(map(as_text, lines)), "open")]


def traffic_tests(draft: Draft, report: Report) -> None:
    if not (rows := _rows(report)):
        return
    draft.heading("", "Wi-Fi and Bluetooth")
    draft.say(f"{_whose_steps(report)} {_REQUESTS}")
    if window_s := wifi_6_ghz_window_s(report):
        draft.say(f"The whole 6 GHz band of Wi-Fi has a window of {window_s:g} s.")
    draft.table(
        "What each of these radios sent at full load, with TAS off",
        [
            *(("Configuration", "<2.4"), ("Frequency set (MHz)", ">1"), ("Burst power (dBm)", ">1")),
            *(("Airtime (%)", ">1"), ("In the table (%)", ">1")),
        ],
        dict(_full_loads(report)).values(),
    )
    limits = _limits(report)

    def cells(row: Configuration) -> list[str]:
        shares = limits.shares(row)
        largest = max(shares, key=shares.__getitem__)
        figures = (row.apd_w_per_m2, row.ipd_w_per_m2, *map(shares.get, ("psSAR", "APD", "IPD")))
        return [row.name, *(number(figure, ".3g") for figure in figures), largest]

    draft.table(
        f"Power density as declared, and each exposure as a share of its limit. {_describe(limits)}",
        [
            *(("Configuration", "<2.2"), ("APD (W/m²)", ">0.8"), ("IPD (W/m²)", ">0.8")),
            *(("psSAR share", ">0.8"), ("APD share", ">0.8"), ("IPD share", ">0.8"), ("Counts", "<0.8")),
        ],
        [cells(row) for row in rows if _has_density(row)],
    )
    if lacking := [row.name for row in rows if row.frequency_mhz > 6000 and not _has_density(row)]:
        draft.say("The table gives no power density for {}, so only psSAR counts there.", ", ".join(lacking))


def wifi_6_ghz_window_s(report: Report) -> float | None:
    """If the procedure has one, and the device has that band."""
    return report.rulebook.wifi_6_ghz_window_s if any(row.band == "6" for row in _rows(report)) else None


def _whose_steps(report: Report) -> str:
    return _LABS_STEPS if report.rulebook.based_on else _OWN_STEPS


def _full_loads(report: Report) -> Iterator[tuple[str, list[str]]]:
    for _, attempt in report.standing:
        for check in attempt.of(LevelCheck):
            if attempt.header and (curve := check.curve):
                row = attempt.header.configuration(check.configuration)
                airtime = 100 * row.duty_cycle * curve.airtime_share if curve.burst_w else None
                figures = (curve.burst_w and w_to_dbm(curve.burst_w), airtime, 100 * row.duty_cycle)
                yield row.name, [row.name, number(row.frequency_mhz), *(number(each, ".1f") for each in figures)]


def _rows(report: Report) -> list[Configuration]:
    rows = report.device.configurations
    return [row for row in rows if row.radio != "cellular" and row.radio in report.rulebook.radios]


def _limits(report: Report) -> DensityLimits:
    return report.rulebook.other_course.density_limits


def _has_density(row: Configuration) -> bool:
    return bool(row.apd_w_per_m2 or row.ipd_w_per_m2)


def _describe(limits: DensityLimits) -> str:
    given = [f"{limits.apd_w_per_m2:g} W/m² for APD"] if limits.apd_w_per_m2 else []
    if limits.ipd_w_per_m2:
        slope = f" / (f in GHz)^{limits.ipd_exponent:g}" if limits.ipd_exponent else ""
        given.append(f"{limits.ipd_w_per_m2:g}{slope} W/m² for IPD")
    if not given:
        return "The procedure has no limit of power density"
    return f"The limit is {' and '.join(given)}{', as recalled and not verified' if limits.recalled else ''}"
