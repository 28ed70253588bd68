"""A seeded fuzzer for the readers of users' files. A damaged file must be read or refused, and within the time.

python -m studies.fuzzing [--seconds N] [--seed N] [READER...]
"""

import argparse
import datetime
import faulthandler
import io
import random
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from pathlib import Path
from unittest import mock

import openpyxl
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from tas_bench import InputError, dbm, evaluate, load_device
from tas_bench._inputs.loss import read_loss
from tas_bench._inputs.series import read_series
from tas_bench._tables import source

_SLOW_S, _HUNG_S = 2, 60
_PIECES = [
    *'\n\r,;\t "#.:-0[](%/!<>&=\0',
    *("", "\n\n", "1e308", "e-320", "9" * 400, "nan", "inf", "-1", "²", "٣", "\ufeff", " W", " dB", "Over range"),
    *("PCC", " CEST", "[End]", "R ", " Z ", "BEGIN", "<c/>", "<row/>", "<f/>", "<v/>", ' t="s"', ' s="9"', ' r="XFD1"'),
]
_TABLE = (
    "Band,BW/Modulation,Antenna,State,Pmax (dBm),Plimit (dBm),Tolerance (dB),SAR 1g (W/kg),Extra\n"
    "LTE B2,10 MHz/QPSK,A1,body,23,20.5,+1/-1.5,0.9,x\nLTE B7,QPSK,A1,head,23,20,1,0.8,\n"
)
_LOSS = "Path,Frequency (MHz),Loss (dB),Status,Aux\nA,700,20.3,OK,0\nA,900,21.5,OK,0\n"
_POINTS = "700 -30 0 -20 0 -20 0 -28 0\n900 -30 0 -21 0 -21 0 -28 0\n"


def _log(header, row):
    return header + "\n" + "".join(row.format(i, 17 + i % 7 / 10) + "\n" for i in range(50))


def _judge(path):
    # Small chunks, so that Arrow's way is taken too.
    with mock.patch.multiple(source, CHUNK_BYTES=300, _TAIL_BYTES=60):
        return evaluate(path, limit=dbm(20), maximum=dbm(23), window_s=30)


def _workbook(text):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for line in text.splitlines()[:20]:
        book.active.append([float(cell) if cell.replace(".", "").isdigit() else cell for cell in line.split(",")])
    other = book.create_sheet()
    other.append([datetime.date(2026, 3, 4), "=1+1", CellRichText("a", TextBlock(InlineFont(strike=True), "b"))])
    book.active.merge_cells("K1:L1")
    book.active.row_dimensions[3].hidden = True
    book.save(file)
    with zipfile.ZipFile(file) as parts:
        return {name: parts.read(name) for name in parts.namelist() if "theme" not in name and "docProps" not in name}


_LOGS = [
    _log("Time (s),Power (dBm),Status,Aux,Carrier", "{0},{1},OK,-80.5,PCC"),
    _log("Time,Power (dBm),\n,Port 1,Temp", "2026.04.21_09.56.{0:02},{1},"),
    _log("Date;Time;P;Unit", "4.3.2026;9:5:{0} CEST;{0},5;mW"),
    _log("Time   Power  Note", "2026-03-04 10:00:{0:02}  {1} dBm  fine"),
]
_LOSSES = [
    _LOSS,
    "! DATA Freq,S11,S21\n! FREQ UNIT Hz\n! DATA UNIT dB\nBEGIN\n7e8,-30,-20.3\n9e8,-30,-20.8\nEND\n",
    "!PARAMETER:,S11,,S21\nPNT,FREQ1.GHZ,LOGMAG1,FREQ2.GHZ,LOGMAG2\n1,0.7,-31,0.7,-20.3\n2,1.2,-31,1.2,-20.8\n",
    "! Stimulus(Hz), S21 [dB]\n7.0E+08, -20.3, 0.0\n9.0E+08, -20.8, 0.0\n",
]
_VERSION_2 = (
    "[Version] 2.0\n# MHz Z DB R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n[Number of Frequencies] 2\n"
    "[Reference] 50\n75\n[Matrix Format] Full\n[Begin Information]\n[End Information]\n"
    f"[Network Data]\n{_POINTS}[End]\n"
)
READERS = {
    "log": [(_judge, "a.csv", text) for text in _LOGS]
    + [(read_series, "a.csv", _log("t/s,SAR (W/kg),q", "{0},1.5,0"))],
    "loss": [(read_loss, "a.csv", text) for text in _LOSSES],
    "touchstone": [(read_loss, "a.s2p", f"# MHz S DB R 50\n{_POINTS}700 1 2 3 4\n"), (read_loss, "a.ts", _VERSION_2)],
    "table": [(load_device, "a.csv", _TABLE)],
    "workbook": [
        (read, "a.xlsx", _workbook(text))
        for read, text in ((load_device, _TABLE), (_judge, _LOGS[0]), (read_loss, _LOSS))
    ],
}


def _damaged(data, chance):
    for _ in range(chance.choice([1, 1, 2, 4])):
        start = chance.randrange(min(len(data), chance.choice([120, 1 << 20])) + 1)
        other = chance.randrange(len(data) + 1)
        piece = chance.choice(
            [chance.choice(_PIECES).encode()] * 4
            + [chance.randbytes(2), data[other : other + chance.randrange(60)], chance.choice(_PIECES).encode() * 150]
        )
        data = data[:start] + piece + data[start + chance.choice([0, 0, 1, 2, 5, 30]) :]
    return data


def _damaged_workbook(parts, chance):
    name, file = chance.choice([*parts, *["xl/worksheets/sheet1.xml"] * 4, None]), io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as book:
        for each, data in parts.items():
            if each == name and chance.random() < 0.7:
                # Mostly damage a value, which leaves the XML well formed.
                values = data.split(b'"')
                at = chance.randrange(len(values))
                values[at] = _damaged(values[at], chance) if at % 2 else values[at].replace(b"<v>", b"<v>-9e")
                data = b'"'.join(values)
            elif each == name:
                data = _damaged(data, chance)
            book.writestr(zipfile.ZipInfo(each), data, zipfile.ZIP_DEFLATED)
    return file.getvalue() if name else _damaged(file.getvalue(), chance)


def fault_of(reader, case, folder):
    """What went wrong with one case, or None. A case is named by its reader and a text, and is always the same."""
    chance = random.Random(f"{reader} {case}")
    read, name, sample = chance.choice(READERS[reader])
    data = _damaged(sample.encode(), chance) if isinstance(sample, str) else _damaged_workbook(sample, chance)
    (folder / name).write_bytes(data)
    started_s = time.process_time()
    try:
        with warnings.catch_warnings(action="error"):
            read(folder / name)
    except InputError:
        pass
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno}: {error!s:.60}"
    return "too slow" if time.process_time() - started_s > _SLOW_S else None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("readers", nargs="*", default=list(READERS))
    parser.add_argument("--seconds", type=float, default=120, help="of CPU, for each reader")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    faults = {}
    with tempfile.TemporaryDirectory() as folder:
        for reader in arguments.readers:
            count, end_s = 0, time.process_time() + arguments.seconds
            while time.process_time() < end_s:
                case, count = f"{arguments.seed}-{count}", count + 1
                faulthandler.dump_traceback_later(_HUNG_S, exit=True)
                fault = fault_of(reader, case, Path(folder))
                if fault and faults.setdefault(fault.partition(": ")[0], (reader, case)) == (reader, case):
                    print(f"{reader} {case}: {fault}", flush=True)
            print(f"{reader}: {count:,} files", flush=True)
    faulthandler.cancel_dump_traceback_later()
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
