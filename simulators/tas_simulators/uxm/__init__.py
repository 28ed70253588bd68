"""A simulated Keysight UXM 5G: its Test Application, with two LTE and two NR cells."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from tas_simulators._camping import PanelCallBox, Stage, panel_steps
from tas_simulators._carriers import modulation_of
from tas_simulators._settings import conflict, one_of, whole
from tas_simulators.hub import Connection, Hub
from tas_simulators.scpi import Client, ScpiError, command, unquoted
from tas_simulators.uxm._cell import NODES, PERIOD, UPLINK_SLOTS, Cell, choose_ranging
from tas_simulators.world import World

SAVED_SETUP = "tas.scpi"
"""It holds a P-max of 33 dBm, uplink grants on an inner allocation, no path loss, and an NR TDD pattern of 20 %."""
IDLE_LIMIT_S = 600.0
_IMPORT_S = 3.0
_OTHER_CLIENTS_SHARE = 0.02
_BOOLEAN, _MCS = one_of("TRUE", "FALSE"), whole(0, 28)
_SCHEDULING = {
    "LTE": {
        ("CELLALL", "UL:MCS:TABle"): one_of("QAM64", "QAM256"),
        ("CELLALL", "UL:MAC:PADDING"): _BOOLEAN,
        ("CELLALL:SFALL", "UL:IMCS"): _MCS,
    },
    "NR": {
        ("CELLALL:BWPALL", "UL:MCS:TABle"): one_of("Q64"),
        ("CELLALL:BWPALL", "UL:TPEnabled"): _BOOLEAN,
        ("CELLALL:BWPALL:FCALL:SCALL", "UL:IMCS"): _MCS,
    },
}


class UxmSimulator(PanelCallBox):
    identity = "Keysight Technologies,C8700200A Test Application Framework,SIMULATED-MY00000000,28.21.0.3252"

    def __init__(self, world: World, name: str) -> None:
        super().__init__(world, name)
        self.cells = {
            (technology, cell): Cell(self, technology, cell, self._is_phone_free)
            for technology in NODES
            for cell in ("CELL1", "CELL2")
        }
        self.foreign_errors = 0
        """So many of the next looks at the error queue find an error that another client has just caused."""
        self._used_at_s: dict[Client, float] = {}
        self._was_foreign = False
        self._random = world.random(name)
        for technology, node in NODES.items():
            self.add_command(f"BSE:CONFig:{node}:CELL:COUNt?", partial(self._count, technology))
            self.add_command(f"BSE:CONFig:{node}:APPLY", partial(self._apply, technology))
            self.add_command(f"BSE:CONFig:{node}:SCHeduling:SETParameter", partial(self._schedule, technology))
        self.add_command("BSE:CONFig:NR5G:UL:EIP:AUTO", choose_ranging)
        for way in ("DL", "UL"):
            self.add_command(f"BSE:CONFig:NR5G:CELL1:CAGGregation:NRCC:{way}", partial(self._choose_nr_carrier, way))
        self.reset()

    @property
    def rf_on(self) -> bool:
        return any(cell.is_on for cell in self.cells.values())

    def reset(self) -> None:
        self._scheduling: dict[str, dict[str, object]] = {technology: {} for technology in NODES}
        self._nr_carriers: dict[str, str] = {}
        self._imported_at_s = 0.0
        for cell in self.cells.values():
            cell.reset()

    def lose_call(self) -> None:
        for cell in self.cells.values():
            cell.camping.lose()

    def lose_secondary(self) -> None:
        self.cells["NR", "CELL1"].camping.lose()

    def leave_as_last_user(self, random: np.random.Generator) -> None:
        for cell in self.cells.values():
            cell.leave_as_last_user(random)
        self.queue_error(ScpiError(-113, "Undefined header"))

    def operate(self, step: Mapping[str, str]) -> None:
        cell = self.cells[step["technology"], step["cell"]]
        if step["step"] == "prepare":
            cell.p_max_dbm, cell.path_loss_db, cell.has_grants = float(step["p_max_dbm"]), 0.0, True
            if "first_resource_block" in step:
                cell.allocation = f"{step['resource_blocks']} from {step['first_resource_block']}"
        elif step["step"] == "frame":
            cell.values |= {PERIOD: f"MS{step['tdd_period_ms']}", UPLINK_SLOTS: int(step["uplink_slots"])}
        elif step["step"] == "modulations":
            cell.modulation = step["modulation"]
            cell.camping.refresh()
        else:
            for source in self.cells.values():
                cell.camping.take_over(source.camping, by_redirection=source.technology != cell.technology)

    def connected(self, connection: Connection) -> None:
        super().connected(connection)
        self._used_at_s[connection] = self.world.now_s
        self._close_when_idle(connection)

    def received(self, connection: Client) -> None:
        if connection in self._used_at_s:
            self._used_at_s[connection] = self.world.now_s
        super().received(connection)

    def _close_when_idle(self, connection: Connection) -> None:
        left_s = self._used_at_s[connection] + IDLE_LIMIT_S - self.world.now_s
        if connection.is_open and left_s > 1e-6:
            self.world.after(left_s, partial(self._close_when_idle, connection))
        else:
            del self._used_at_s[connection]
            connection.close()

    def _next_error(self) -> str:
        """The next error of a queue that is shared with the screen and with other clients."""
        by_chance = self.habits.is_lifelike and self._random.random() < _OTHER_CLIENTS_SHARE
        self._was_foreign = not self._was_foreign and (self.foreign_errors > 0 or by_chance)
        if self._was_foreign:
            self.foreign_errors = max(self.foreign_errors - 1, 0)
            self.queue_error(ScpiError(-113, "Undefined header"))
        return super()._next_error()

    def _is_phone_free(self) -> bool:
        return all(cell.camping.stage is Stage.SEARCHING for cell in self.cells.values())

    def _cells_of(self, technology: str) -> list[Cell]:
        return [cell for cell in self.cells.values() if cell.technology == technology]

    def _count(self, technology: str) -> str:
        return str(len(self._cells_of(technology)))

    def _apply(self, technology: str) -> None:
        for cell in self._cells_of(technology):
            cell.apply()

    def _schedule(self, technology: str, scope: str, parameter: str, value: str) -> None:
        if (parse := _SCHEDULING[technology].get((unquoted(scope), unquoted(parameter)))) is None:
            raise ScpiError(-224, "Illegal parameter value")
        if any(cell.is_on for cell in self._cells_of(technology)):
            raise conflict("a cell is on")
        values = self._scheduling[technology]
        values[unquoted(parameter)] = parse(unquoted(value))
        for cell in self._cells_of(technology):
            index = int(str(values.get("UL:IMCS", 0)))
            cell.modulation = modulation_of(technology, index, values.get("UL:MCS:TABle") == "QAM256")

    def _choose_nr_carrier(self, way: str, cell: str) -> None:
        self._nr_carriers[way] = one_of("CELL1", "None")(cell)

    @command("BSE:CONFig:LTE:CELL1:CAGGregation:AGGRegate:NRCC:APPly")
    def _aggregate(self) -> None:
        anchor, nr = self.cells["LTE", "CELL1"], self.cells["NR", "CELL1"]
        if not anchor.camping.is_connected:
            raise conflict("LTE is not connected")
        if nr.is_nsa and self._nr_carriers == {"DL": "CELL1", "UL": "CELL1"}:
            nr.camping.join(anchor.camping)

    @command("SYSTem:SCPI:IMPort")
    def _import(self, name: str) -> None:
        def load() -> None:
            self.reset()
            for cell in self.cells.values():
                cell.p_max_dbm, cell.has_grants, cell.allocation = 33.0, True, "inner"
                cell.values |= {UPLINK_SLOTS: 2} if cell.technology == "NR" else {}

        if unquoted(name) != SAVED_SETUP:
            raise ScpiError(-256, "File name not found")
        self._imported_at_s = self.world.now_s + _IMPORT_S
        self.world.after(_IMPORT_S, load)

    @command("SYSTem:SCPI:IMPort:STATus?")
    def _import_status(self) -> str:
        return str(int(self.world.now_s < self._imported_at_s))


def serve(hub: Hub, name: str, has_operator: bool) -> tuple[UxmSimulator, dict[str, Any]]:
    """The simulator, and its entry in a bench file."""
    simulator = UxmSimulator(hub.world, name)
    entry: dict[str, Any] = {
        "driver": "keysight-uxm",
        "address": hub.listen_visa(name, simulator),
        "setup_file": SAVED_SETUP,
        "nr_tdd_duty_cycle": 0.2,
    }
    if not has_operator:
        cell = ("technology", "cell")
        steps = {step: panel_steps(step, *cell) for step in ("change_band", "change_duplex", "change_technology")}
        modulations = {row.modulation for row in hub.world.device.configurations}
        uplinks = {"modulations": dict.fromkeys(sorted(modulations), panel_steps("modulations", *cell, "modulation"))}
        frame = {"frame": panel_steps("frame", *cell, "tdd_period_ms", "uplink_slots")}
        entry["commands"] = {"LTE": steps | uplinks, "NR": steps | uplinks | frame}
    return simulator, entry
