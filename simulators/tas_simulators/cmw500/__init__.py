"""A simulated R&S CMW500 with its LTE, WCDMA and GSM signalling applications."""

import contextlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from tas_simulators.cmw500._application import Application, Stage
from tas_simulators.cmw500._gsm import Gsm
from tas_simulators.cmw500._lte import Lte
from tas_simulators.cmw500._radio import CmwMainframe
from tas_simulators.cmw500._wcdma import Wcdma
from tas_simulators.hub import Hub
from tas_simulators.scpi import ScpiError, command, switch
from tas_simulators.world import World

_LICENCES = ("KS200", "KS210", "KS400", "KS500", "KS504", "KS510", "KS512", "KS550", "KS554")


class Cmw500Simulator(CmwMainframe):
    """A simulated CMW500."""

    identity = "Rohde&Schwarz,CMW,SIMULATED-1201.0002k50,4.0.250"

    def __init__(
        self,
        world: World,
        name: str,
        licences: Iterable[str] = _LICENCES,
        technologies: Iterable[str] = ("LTE", "WCDMA", "GSM"),
    ) -> None:
        super().__init__(world, name)
        self.options = ",".join(licences) or "0"
        self.applications: list[Application] = []
        for kind in (Lte, Wcdma, Gsm):
            if kind.technology in technologies:
                self.applications.append(kind(self, self.applications))

    @property
    def rf_on(self) -> bool:
        return any(application.radiates for application in self.applications)

    def lose_call(self) -> None:
        for application in self.applications:
            application.lose_phone()

    def lose_secondary(self) -> None:
        """Make the secondary carrier fail. The call goes on."""
        for application in self.applications:
            if isinstance(application, Lte):
                application.secondary.lose()

    def pass_through(self, word: str, duration_s: float) -> None:
        """Show the state `word` for a while, as when the phone signals by itself."""
        for application in self.applications:
            if application.stage is Stage.CONNECTED:
                application.pass_through(word, duration_s)

    def be_lifelike(self) -> None:
        """Also route slowly, and give the phone mobile data."""
        super().be_lifelike()
        self.mobile_data = True

    def leave_as_last_user(self, random: np.random.Generator) -> None:
        """Leave legal settings at random, correction tables, and often a cell that is on."""
        self.tables.leave_as_last_user(random)
        for application in self.applications:
            application.write_at_random(random)
        source, target = (self.applications[index] for index in random.integers(len(self.applications), size=2))
        with contextlib.suppress(ScpiError):
            source.choose_destination(target.name)
            source.start_cell("ON")

    def answer_call(self) -> None:
        """Pick up a ringing GSM call, as an operator would."""
        for application in self.applications:
            if application.stage is Stage.RINGING:
                application.enter(Stage.CONNECTED)

    @command("*RST", "SYSTem:RESet:ALL", "SYSTem:PRESet:ALL")
    def reset(self) -> None:
        for application in self.applications:
            application.reset()

    @command("SYSTem:DISPlay:UPDate")
    def _update_display(self, state: str) -> None:
        switch(state)

    @command("SYSTem:BASE:OPTion:LIST?")
    def _list_licences(self, *filters: str) -> str:
        return self.options

    @command("SYSTem:ERRor:ALL?")
    def _all_errors(self) -> str:
        errors = ",".join(self.error_queue) or self.no_error
        self.error_queue.clear()
        return errors


def serve(hub: Hub, name: str) -> tuple[Cmw500Simulator, dict[str, Any]]:
    """The simulator, and its entry in a bench file."""
    simulator = Cmw500Simulator(hub.world, name)
    simulator.changes_live_frames = True
    entry = {
        "driver": "rs-cmw500",
        "address": hub.listen_visa(name, simulator),
        "handover_route": "RF3C,RX2,RF3C,TX2",
        "secondary_route": "RF1C,RX3,RF1C,TX3",
        "lte_live_frame_change": True,
        "gsm_auto_answer": True,
    }
    return simulator, entry
