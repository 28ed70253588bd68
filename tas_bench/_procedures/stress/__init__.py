"""The stress night: a planned search for the faults that lie beside the paths of a regulator's procedure."""

from dataclasses import replace

from tas_bench._planner.choice import Procedure
from tas_bench._procedures.fcc import FCC
from tas_bench._procedures.stress.kinds import RULEBOOK
from tas_bench._procedures.stress.selection import choose, choose_single

STRESS = Procedure(rulebook=RULEBOOK, choose=choose, choose_single=choose_single, form=f"{__name__}.form:FORM")
STRESS_FCC = replace(
    STRESS,
    rulebook=RULEBOOK.model_copy(
        update={
            "name": "stress-fcc",
            "title": "tas-bench stress night with the FCC's windows (no regulator's procedure)",
            "windows": FCC.rulebook.windows,
            "wifi_6_ghz_window_s": FCC.rulebook.wifi_6_ghz_window_s,
        }
    ),
)
