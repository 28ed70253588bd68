"""Simulated Anritsu call boxes: the MT8821C, and the MT8000A with an MT8821C as its anchor."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from tas_simulators._camping import PanelCallBox, panel_steps
from tas_simulators._settings import one_word
from tas_simulators.anritsu import _mt8000a, _mt8821c
from tas_simulators.anritsu._tester import Tester
from tas_simulators.hub import Hub
from tas_simulators.scpi import ScpiError, command
from tas_simulators.world import World

_TARGET = ("technology", "duplex", "downlink_channel", "bandwidth_mhz")


class _Anritsu(PanelCallBox):
    destination: Tester

    def __init__(self, world: World, name: str, words: Iterable[str]) -> None:
        super().__init__(world, name)
        for word in {"CALLSA", "CALLSO", "CALLSTAT", *words}:
            for header in (word, f"{word}?"):
                self.add_command(header, partial(self._pass_on, header))

    def _pass_on(self, header: str, *parameters: str) -> str | None:
        return self.destination.execute(header, *parameters)

    def _next_error(self) -> str:
        """Refuse the query, since no source shows an error queue."""
        raise ScpiError(-113, "Undefined header")


class Mt8821cSimulator(_Anritsu):
    identity = "ANRITSU,MT8821C,SIMULATED-6200000000,0"

    def __init__(self, world: World, name: str) -> None:
        super().__init__(world, name, _mt8821c.ALL_WORDS)
        self.destination = self.tester = _mt8821c.Mt8821c(self)

    @property
    def rf_on(self) -> bool:
        return self.tester.rf_on

    def reset(self) -> None:
        self.tester.reset()

    def lose_call(self) -> None:
        self.tester.camping.lose()

    def leave_as_last_user(self, random: np.random.Generator) -> None:
        self.tester.leave_as_last_user(random)

    def operate(self, step: Mapping[str, str]) -> None:
        if step["step"].startswith("change_"):
            self.tester.hand_over(step)


class Mt8000aSimulator(_Anritsu):
    """A simulated MT8000A. A command goes to the last destination that was named. Nothing tells of a refusal."""

    identity = "ANRITSU,MT8000A,SIMULATED-6200000001,0"

    def __init__(self, world: World, name: str) -> None:
        super().__init__(world, name, _mt8821c.ALL_WORDS | _mt8000a.ALL_WORDS)
        self.anchor = _mt8821c.Mt8821c(self)
        self.destination = self.nr = _mt8000a.Mt8000a(self, self.anchor.camping)

    @property
    def rf_on(self) -> bool:
        return self.nr.rf_on or self.anchor.rf_on

    def reset(self) -> None:
        self.nr.reset()
        self.anchor.reset()
        self.destination = self.nr

    def lose_call(self) -> None:
        self.anchor.camping.lose()
        self.nr.camping.lose()

    def lose_secondary(self) -> None:
        self.nr.camping.lose()

    def leave_as_last_user(self, random: np.random.Generator) -> None:
        self.nr.leave_as_last_user(random)
        self.anchor.leave_as_last_user(random)
        self.destination = self.anchor

    def operate(self, step: Mapping[str, str]) -> None:
        if step["step"] == "prepare":
            self.nr.external_loss_db = 0.0
        else:
            self.anchor.hand_over(step)

    @command("REM_DEST")
    def _choose_destination(self, name: str) -> None:
        self.destination = self.nr if one_word("8000A", "8821C")(name) == "8000A" else self.anchor

    def _identify(self) -> str:
        return self.identity if self.destination is self.nr else Mt8821cSimulator.identity

    def _read_event_status(self) -> str:
        raise ScpiError(-113, "Undefined header")


def serve_mt8821c(hub: Hub, name: str, has_operator: bool) -> tuple[Mt8821cSimulator, dict[str, Any]]:
    """The simulator, and its entry in a bench file."""
    simulator = Mt8821cSimulator(hub.world, name)
    commands: dict[str, dict[str, Any]] = {"LTE": {}, "WCDMA": {"prepare": []}}
    for technology, step in (("LTE", "change_duplex"), ("LTE", "change_technology"), ("WCDMA", "change_technology")):
        if not has_operator:
            commands[technology][step] = panel_steps(step, *_TARGET)
    return simulator, {"driver": "anritsu-mt8821c", "address": hub.listen_visa(name, simulator), "commands": commands}


def serve_mt8000a(hub: Hub, name: str, has_operator: bool) -> tuple[Mt8000aSimulator, dict[str, Any]]:
    """The simulator, and its entry in a bench file."""
    simulator = Mt8000aSimulator(hub.world, name)
    anchor = {} if has_operator else {"change_duplex": panel_steps("change_duplex", *_TARGET)}
    settings = {"anchor": True, "nr_port": ",".join(_mt8000a.PORT), "commands": {"LTE": anchor}}
    return simulator, {"driver": "anritsu-mt8000a", "address": hub.listen_visa(name, simulator), **settings}
