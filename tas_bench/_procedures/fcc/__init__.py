"""Validation in the style of the Part 2 reports that are filed with the FCC."""

from tas_bench._planner.choice import Procedure
from tas_bench._procedures.fcc.kinds import RULEBOOK
from tas_bench._procedures.fcc.selection import choose, choose_single, shortcuts

FCC = Procedure(
    rulebook=RULEBOOK, choose=choose, choose_single=choose_single, shortcuts=shortcuts, form=f"{__name__}.form:FORM"
)
