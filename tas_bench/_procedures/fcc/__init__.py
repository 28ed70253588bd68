"""Validation in the style of the Part 2 reports that are filed with the FCC."""

from tas_bench._planner.choice import Procedure
from tas_bench._procedures.fcc.kinds import RULEBOOK
from tas_bench._procedures.fcc.selection import choose, choose_single, shortcuts
from tas_bench._procedures.traffic import with_traffic

FCC = Procedure(
    rulebook=RULEBOOK,
    choose=with_traffic(choose),
    choose_single=choose_single,
    shortcuts=shortcuts,
    form=f"{__name__}.form:FORM",
)
