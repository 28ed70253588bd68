"""Validation in the style of the Part 2 reports that are filed with the FCC."""

from tas_bench._planner.choice import Procedure
from tas_bench._procedures.fcc.kinds import RULEBOOK
from tas_bench._procedures.fcc.selection import choose, choose_single

FCC = Procedure(rulebook=RULEBOOK, choose=choose, choose_single=choose_single, form=f"{__name__}.form:FORM")
