"""Small campaigns to report on."""

import tomli_w

from tas_bench import scenario
from tests.campaign import device_of, run_on, simulated

SMALL = device_of("lte2-a1-body", "lte2-a1-hotspot")
DETAILS = """
lab = { name = "Example Lab", address = "1 Example Road", ised_recognition = "CAB EX0001", accreditation = "ISO 17025 EX", report_number = "EX-001", tested_by = "Tester", approved_by = "Approver" }
tas = { description = "A reserve controller", chipset = "EX-chip", version = "2.7", parameters = { reserve_db = 3 } }
states = { body = { trigger = "Receiver off" }, hotspot = { trigger = "Tethering on" } }
sar_target_w_per_kg = { default = 1.25 }
waivers = { simultaneous_transmission = "One radio only." }
instruments.cmw500 = { calibration_date = 2020-01-02, calibration_due = 2999-01-02 }
instruments.meter-A1 = { calibration_date = 2020-03-04, calibration_due = 2999-03-04 }
instruments.probe = { calibration_date = 2020-05-06, calibration_due = 2999-05-06 }

[identity]
manufacturer = "Example Maker"
model = "EX-1"
description = "An invented module"
serial_number = "SN-1"
ised_certification_number = "00000-EX1"
hvin = "HV-1"
fvin = "FV-1"
pmn = "PM-1"
hmn = "n/a"

[[system_checks]]
frequency_mhz = 1900
date = "2020-07-08"
target_sar_w_per_kg = 40.0
measured_sar_w_per_kg = 41.0
permittivity = 39.7
conductivity_s_per_m = 1.42

[uncertainty]
conducted = [
    { name = "Own sensor", value_percent = 6, distribution = "normal", k = 2 },
    { name = "Own cable", value_percent = 8, distribution = "normal", sensitivity = 0.5 },
]
sar = [{ name = "Own probe", value_percent = 3, distribution = "rectangular" }]
"""  # noqa: E501

ODD_ROWS = ('<b>é</b> & "x" $\\frac{$ 手机', "#panic() *P_limit* [a] {} {{1}} @r")
ODD_DEVICE, ODD_ANTENNA = "<script>O'Brien</script> 测试 --", "天线$1$"
ODD_LAB = 'Société "Ω" </w:t> ]]> 实验室 // `x`'
ODD_MARK = "_mark $x^$ <i>标记"
LONG_WORD = "W" * 150
ODD_DETAILS = tomli_w.dumps({"lab": {"name": ODD_LAB, "address": f"two\nlines\x07 {LONG_WORD}"}})


@scenario
def marked(test):
    test.request_maximum()
    test.hold(200)
    test.mark(ODD_MARK)
    test.hold(5)
    test.mark("right after it")
    test.hold(200)


def odd_run(folder):
    rows = [
        row.model_copy(update={"name": name, "antenna": ODD_ANTENNA})
        for name, row in zip(ODD_ROWS, SMALL.configurations, strict=True)
    ]
    device = SMALL.model_copy(update={"name": ODD_DEVICE, "configurations": tuple(rows)})
    with simulated(device, algorithm="no-tas", faults=["full-buffer,at=100"]) as bench:
        return run_on(bench, folder, "startup-a", "state", "marked", scenarios=[marked])


def short_run(folder, kind="startup-a", device=SMALL, **options):
    with simulated(device, **options) as bench:
        return run_on(bench, folder, kind)
