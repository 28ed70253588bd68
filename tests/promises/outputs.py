"""What the commands print for the stored tables and runs, as JSON, and how a later release is held to it."""

import csv
import io
import json
import math
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from tests.promises.surface import command

HERE = Path(__file__).parent
RELEASES = ("9e7dd27", "ee82c54")
"""Each folder was written by that commit. Never write its files again: add a folder for the next release."""
_WORDING = {"reason", "reasons", "warnings", "notes", "justification", "why", "headline", "notices", "tally"}
_WORDING |= {"marks", "read"}


def stored(release, name):
    return json.loads((HERE / release / name).read_bytes())


def planned(words):
    table, *options = words.split()
    return json.loads(command("plan", HERE / "tables" / table, *options, "--json")[1])


def evaluated(file):
    status, printed = command("evaluate", file, "--json")
    return {"status": status, **json.loads(printed)}


def exported(file):
    """The number of rows, and each column's sum, or else its words."""
    rows = list(csv.DictReader(io.StringIO(command("export", file)[1])))
    columns = {}
    for name in rows[0]:
        try:
            columns[name] = math.fsum(float(row[name]) for row in rows if row[name].lower() not in ("", "nan"))
        except ValueError:
            columns[name] = sorted({row[name] for row in rows})
    return {"rows": len(rows), "columns": columns}


@contextmanager
def watching(folder):
    """Yields a function that gets a route of `tas-bench watch`."""
    words = [sys.executable, "-m", "tas_bench", "watch", folder, "--port", "0"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:

        def get(route):
            with build_opener(ProxyHandler({})).open(url + route, timeout=60) as reply:
                return json.load(reply) if ".json" in route else reply.headers.get_content_type()

        try:
            url = server.stdout.readline().strip().rstrip("/")
            yield get
        finally:
            server.kill()


def losses(old, new, place=""):
    """Where `new` lacks or changes something of `old`. It may have more keys, and may word a sentence better."""
    if isinstance(old, dict) and isinstance(new, dict):
        found = [f"{place}.{key} is gone" for key in old if key not in new]
        for key in old.keys() & new.keys() - _WORDING:
            found += losses(old[key], new[key], f"{place}.{key}")
        return found
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        pairs = enumerate(zip(old, new, strict=True))
        return [loss for index, pair in pairs for loss in losses(*pair, f"{place}[{index}]")]
    numbers = isinstance(old, float) and isinstance(new, float | int)
    same = math.isclose(old, new, rel_tol=1e-9, abs_tol=1e-12) if numbers else old == new
    return [] if same else [f"{place} was {old!r:.200} and is {new!r:.200}"]
