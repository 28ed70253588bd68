import json

from tas_bench._cli.main import main


def tas_bench(*words):
    return main([str(word) for word in words])


def rehearse(table, out, *words, only="startup-a"):
    chosen = ("--only", only) if only else ()
    return tas_bench("run", table, "--bench", "sim", "--out", out, "--measurement", "conducted", *chosen, *words)


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())
