"""The path loss on the CMX500: as correction tables on connectors, or as the attenuation of signal paths."""

from collections.abc import Sequence

from tas_bench.driver import Call, InstrumentError
from tas_drivers._cellular.tester import (
    RadioTester,
    quoted_names,
)
from tas_drivers.rs_cmx500._settings import CmxSettings

_PATH = "CONFigure:TENVironment:SPATh"
_RESOLUTION_DB = 0.051


def set_losses(box: RadioTester, settings: CmxSettings, calls: Sequence[Call]) -> None:
    by_place: dict[str, list[Call]] = {}
    for call in calls:
        by_place.setdefault(settings.place_of(call.configuration.technology), []).append(call)
    for place, its_calls in by_place.items():
        if settings.signal_path is None:
            _set_table(box, place, its_calls)
        else:
            (call,) = its_calls
            _set_attenuation(box, place, call.loss_db)


def _set_table(box: RadioTester, connector: str, calls: Sequence[Call]) -> None:
    """Write a table with one point for each uplink. A table of one point holds for every frequency."""
    name = f"'TasLoss{connector}'"
    points = ",".join(f"{call.configuration.frequency_mhz * 1e6:.0f},{call.loss_db:.2f}" for call in calls)
    with box.explained(
        "If the instrument has no correction tables, or other names for its connectors, set signal_path"
    ):
        box.write(
            f"CONFigure:BASE:FDCorrection:CTABle:CREate {name},{points}",
            *(f"CONFigure:FDCorrection:ACTivate {connector},{name},{way}" for way in ("RX", "TX")),
        )


def _set_attenuation(box: RadioTester, path: str, loss_db: float) -> None:
    if path not in (known := quoted_names(box.query("CATalog:TENVironment:SPATh?"))):
        raise InstrumentError(f"{box.context.name} has no signal_path {path!r}; it has {', '.join(known) or 'none'}")
    if tables := quoted_names(box.query(f"{_PATH}:CTABle:RX? '{path}'")):
        raise InstrumentError(
            f"{box.context.name}: the signal path {path!r} has the correction table {tables[0]!r}, which would count "
            "on top of the bench file's loss. Remove the table from that path"
        )
    box.write(*(f"{_PATH}:ATTenuation:{way} '{path}',{loss_db:.2f}" for way in ("RX", "TX")))
    if abs((found_db := box.query_number(f"{_PATH}:ATTenuation:RX? '{path}'")) - loss_db) > _RESOLUTION_DB:
        raise InstrumentError(f"{box.context.name} was set to a loss of {loss_db:.2f} dB, but kept {found_db:g} dB")
