"""An invented flagship phone: 30 bands, 6 antennas and 5 states, in a wide workbook with merged cells."""

import random

import openpyxl

BANDS = [
    *(f"GSM{band} 2Tx slots" for band in (850, 1900)),
    *(f"WCDMA Band {band}" for band in ("II", "IV", "V")),
    *(f"LTE Band {band}" for band in (2, 4, 5, 7, 12, 13, 14, 25, 26, 30, 38, 41, 48, 66, 71)),
    *(f"n{band}" for band in (2, 5, 7, 25, 38, 41, 66, 71, 77, 78)),
]
STATES = ["Head", "Body-worn", "Hotspot", "Extremity", "Free space"]
_DEVICE_FILE = """table = "flagship.xlsx"

[all_rows]
tolerance_db = "+1.0/-1.5"
modulation = "QPSK"
power_basis = "burst"
duty_cycle = "40%"
"""


def write_flagship(folder):
    """Returns the device file, and every P_limit in the order of the table."""
    draw, book, limits_dbm = random.Random(1), openpyxl.Workbook(), []
    sheet = book.active
    sheet.append(["An invented phone"])
    sheet.append(["Band", "Antenna", "Pmax (dBm)", "Plimit (dBm)", *[None] * 4, "psSAR 1g (W/kg)"])
    sheet.append([None] * 3 + STATES * 2)
    for band in BANDS:
        for antenna in range(6):
            maximum_dbm = (30 if "GSM" in band else 24) - draw.choice([0, 0.5, 1])
            limits_dbm += [maximum_dbm - draw.randint(-2, 14) / 2 for _ in STATES]
            sar = [draw.randint(30, 119) / 100 for _ in STATES]
            sheet.append([band, f"Ant {antenna}", maximum_dbm, *limits_dbm[-len(STATES) :], *sar])
    sheet.append(["WLAN 5GHz", "Ant 7", 18, 15, 14, 14, 16, 18])
    sheet.append(["n260", "Module 1", 11, 6, 6, 6, 6, 6])
    bands = (f"A{row}:A{row + 5}" for row in range(4, 4 + 6 * len(BANDS), 6))
    for cells in ("D2:H2", "I2:M2", "A2:A3", "B2:B3", "C2:C3", *bands):
        sheet.merge_cells(cells)
    book.save(folder / "flagship.xlsx")
    (folder / "flagship.toml").write_text(_DEVICE_FILE, "utf-8")
    return folder / "flagship.toml", limits_dbm
