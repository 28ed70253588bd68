"""A small lab: a device file and a simulated bench, both of which a test can change."""

import json

import tas_bench
from tas_simulators.bench import SimulatedBench

COLUMNS = (
    "name,technology,band,modulation,antenna,state,p_max_nom_dbm,p_limit_nom_dbm,tolerance_db,ps_sar_w_per_kg,position"
)
ROWS = {
    "body": "LTE,2,QPSK,A1,body,23,20,1,1.0,Back",
    "wcdma": "WCDMA,5,QPSK,A2,body,23,19.5,1,0.9,Back",
    "free": "LTE,2,QPSK,A1,free,23,25,1,0.4,Back",
}
DROP, STARTUP, OTHER, SAR = "drop_body", "startup-a_body", "startup-a_wcdma", "startup-a-sar_body"


class Lab:
    """`rows`, `device` and `bench` may be changed between runs."""

    def __init__(self, folder):
        self.folder, self.count = folder, 0
        keys = COLUMNS.split(",")[1:]
        self.rows = {name: dict(zip(keys, text.split(","), strict=True)) for name, text in ROWS.items()}
        self.device = {"identity": {"model": "Phone", "fvin": "1.0"}, "tas": {}, "all_rows": {"sar_mass_g": 1}}
        self.bench = {"run": {"aperture_s": 0.5, "retries": 0}, "ports": {"A1": {}}, "rules": {}}

    def device_file(self):
        keys = list(dict.fromkeys(key for row in self.rows.values() for key in row))
        cells = ([name, *(str(row.get(key, "")) for key in keys)] for name, row in self.rows.items())
        lines = map(",".join, [["name", *keys], *cells])
        (self.folder / "phone.csv").write_text("\n".join(lines))
        lines = ['table = "phone.csv"']
        for table, values in self.device.items():
            heading, entries = (f"[[{table}]]", values) if isinstance(values, list) else (f"[{table}]", [values])
            for entry in entries:
                lines += [heading, *(f"{key} = {as_toml(value)}" for key, value in entry.items())]
        (file := self.folder / "phone.toml").write_text("\n".join(lines))
        return file

    def served(self, algorithm=None):
        return SimulatedBench(tas_bench.load_device(self.device_file()), algorithm=algorithm, changes=self.bench)

    def plan(self, after, **options):
        with self.served() as bench:
            return tas_bench.plan(self.device_file(), bench=bench, after=after, **options)

    def run(self, *tests, algorithm=None, seed=1, **options):
        self.count += 1
        if "after" in options:
            options.setdefault("reason", f"Reason {self.count}")
        with self.served(algorithm) as bench:
            out = self.folder / f"run-{self.count}"
            return tas_bench.run(self.device_file(), *tests, bench=bench, out=out, seed=seed, quiet=True, **options)


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {as_toml(each)}" for key, each in value.items()) + "}"
    return json.dumps(value)


def change(lab, place, value):
    table, *keys, last = place.split(".")
    target = getattr(lab, table)
    for key in keys:
        target = target.setdefault(key, {})
    target[last] = value


def summary_of(run):
    return json.loads((run.folder / "summary.json").read_bytes())


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != "run.lock"}
