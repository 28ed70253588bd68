"""SPR-004 with the tests of Wi-Fi and Bluetooth added, for the inquiry that its section 2 asks for."""

from collections.abc import Sequence
from dataclasses import replace

from tas_bench._model.course import Course, DensityLimits
from tas_bench._planner.choice import Choice, Lacking
from tas_bench._planner.rows import Candidate
from tas_bench._procedures.spr004 import SPR_004
from tas_bench._procedures.spr004.hosts import add_for_host
from tas_bench._procedures.traffic import ALL_RADIOS, FULL_LOAD, PART_LOAD, load_kinds, with_traffic

_COURSE = Course(density_limits=DensityLimits(apd_w_per_m2=20, ipd_w_per_m2=55, ipd_exponent=0.177, recalled=True))
_RULEBOOK = SPR_004.rulebook.model_copy(
    update={
        "name": "spr-004-extended",
        "title": "ISED SPR-004, issue 1, extended to Wi-Fi and Bluetooth by tas-bench",
        "short_title": "the extended SPR-004",
        "basis": (
            "SPR-004 covers cellular radios up to 6 GHz, and its section 2 asks for an inquiry to ISED for any other. "
            "The cellular tests follow SPR-004. Those of Wi-Fi and Bluetooth are a proposal for that inquiry."
        ),
        "radios": ALL_RADIOS,
        "kinds": (*SPR_004.rulebook.kinds, *load_kinds(_COURSE)),
        "other_course": _COURSE,
    }
)


def _add_for_host(rows: Sequence[Candidate], chosen: Sequence[Choice], lacking: Lacking) -> list[Choice]:
    """Where a cellular row gets the tests of requested power, any other gets those of a load."""
    added = []
    for choice in add_for_host(rows, chosen, lacking):
        if _RULEBOOK.kind(choice.kind).is_for(choice.rows[0].configuration.radio):
            added.append(choice)
        else:
            added += [replace(choice, kind=kind) for kind in (FULL_LOAD, PART_LOAD)]
    return added


SPR_004_EXTENDED = replace(SPR_004, rulebook=_RULEBOOK, choose=with_traffic(SPR_004.choose), add_for_host=_add_for_host)
