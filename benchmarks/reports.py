"""The demo and its reports, a long report, and the installation."""

import json
import shutil

from benchmarks.environments import size_mb, version_of
from benchmarks.measuring import ROOT, TAS_BENCH, Figure, medians, run, scratch


def demo(size):
    with scratch() as kept:
        ours = kept / "demo"

        def show(_):
            shutil.rmtree(ours, ignore_errors=True)
            usage = run(*TAS_BENCH, "demo", "--out", ours, "--seed", 1)
            assert {path.name for path in ours.glob("report.*")} == {"report.html", "report.pdf"}
            return usage

        usages = medians(
            size.rounds,
            demo=show,
            reports=lambda _: run(*TAS_BENCH, "report", ours, "--format", "html,pdf"),
            docx=lambda _: run(*TAS_BENCH, "report", ours, "--format", "docx"),
        )
        count = _test_count(ours)
    whole = usages["demo"]
    yield Figure("`demo`, with its reports", whole.describe(), "Under 90 s", whole.wall_s < 90)
    reports = usages["reports"]
    work = f"The demo's HTML and PDF reports, of {count} tests"
    yield Figure(work, reports.describe(), "Under 300 MB", reports.peak_mb < 300)
    yield Figure("The same report as DOCX", usages["docx"].describe())


def long_report(size):
    """The example module under many sets of parameters."""
    with scratch() as kept:
        shutil.copy(ROOT / "tas_bench" / "_example" / "module.csv", kept)
        sets = (
            f'[[parameter_sets]]\nname = "s{index}"\nparameters = {{ reserve_margin_db = {2 + index / 5} }}\n'
            for index in range(size.of(16, 2))
        )
        (kept / "device.toml").write_text('table = "module.csv"\n' + "".join(sets), encoding="utf-8")
        run(*TAS_BENCH, "run", kept / "device.toml", "--bench", "sim", "--out", kept / "run", "--seed", 1, "--jobs", 2)
        usage = run(*TAS_BENCH, "report", kept / "run", "--format", "html,pdf")
        yield Figure(f"The HTML and PDF reports of {_test_count(kept / 'run')} tests", usage.describe())


def installation(_):
    size = size_mb("installed")
    work = f"Installation of {version_of('installed')} with its dependencies"
    yield Figure(work, f"{size:.0f} MB", "Under 560 MB", size < 560)


def _test_count(folder):
    return len(json.loads((folder / "summary.json").read_text(encoding="utf-8"))["tests"])
