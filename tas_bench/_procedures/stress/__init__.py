"""The stress night: a planned search for the faults that lie beside the paths of a regulator's procedure."""

from tas_bench._planner.choice import Procedure
from tas_bench._procedures.stress.kinds import RULEBOOK
from tas_bench._procedures.stress.selection import choose, choose_single

STRESS = Procedure(rulebook=RULEBOOK, choose=choose, choose_single=choose_single, form=f"{__name__}.form:FORM")
