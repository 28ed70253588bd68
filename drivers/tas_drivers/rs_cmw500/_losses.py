"""The correction tables that a lab has left active on the CMW500. It adds them to the external attenuation."""

import re

import numpy as np

from tas_bench.driver import InstrumentError
from tas_drivers._cellular.call_box import CallBox


def input_table_db(box: CallBox, connector: str, module: str, frequency_hz: float) -> float:
    frequencies_hz, losses_db = _entries(box, connector, module, is_input=True)
    return float(np.interp(frequency_hz, frequencies_hz, losses_db))


def highest_output_table_db(box: CallBox, connector: str, module: str) -> float:
    return max(_entries(box, connector, module, is_input=False)[1])


def _entries(box: CallBox, connector: str, module: str, is_input: bool) -> tuple[list[float], list[float]]:
    converter = f",RF{module[2:]}" if re.fullmatch(r"[RT]X[1-4]", module.upper()) else ""
    query = f"CONFigure:FDCorrection:USAGe? {connector}{converter}"
    fields = box.fields(query)
    if len(fields) not in (2, 4):
        raise InstrumentError(
            f"{box.context.name} answers {query} with {','.join(fields)}, so its correction tables are not known. "
            'If none is active, set correction_tables = "none"'
        )
    # R&S's newer package has one more field before each of the two names.
    name = (fields[1::2] if len(fields) == 4 else fields)[0 if is_input else 1]
    if name == "NAV" or not (name := name.strip("\"'")):
        return [0.0], [0.0]
    values = box.query_numbers(f"CONFigure:BASE:FDCorrection:CTABle:DETails? '{name}'").tolist()
    if len(values) % 2 or not np.isfinite(values).all():
        raise InstrumentError(f"{box.context.name}: the active correction table {name!r} cannot be read")
    return values[::2] or [0.0], values[1::2] or [0.0]
