"""The person at the simulated bench, who does what each prompt asks."""

from collections import deque
from collections.abc import Callable, Mapping

from tas_bench.simulation import Prompt
from tas_simulators.phone import BOOT_S
from tas_simulators.world import World

_REACTION_S = 2.0


class SimulatedOperator:
    def __init__(self, world: World) -> None:
        self.prompts: deque[Prompt] = deque(maxlen=1000)
        self.at_sar_software: Callable[[Prompt], str] | None = None
        self.at_call_boxes: dict[str, Callable[[Mapping[str, str]], None]] = {}
        self._world = world

    def ask(self, prompt: Prompt) -> str:
        self.prompts.append(prompt)
        self._world.clock.sleep(_REACTION_S)
        with self._world:
            if self.at_sar_software and prompt.action.startswith("sar-"):
                return self.at_sar_software(prompt)
            self._act(prompt)
        if prompt.action == "restart":
            self._world.clock.sleep(BOOT_S)
        return "home" if prompt.action == "home-gantry" else ""

    def tell(self, text: str) -> None:
        pass

    def _act(self, prompt: Prompt) -> None:
        phone = self._world.phone
        match prompt.action:
            case "cable" | "position":
                self._world.paths.cabled = prompt.action == "cable"
            case "call-box" if prompt.values["instrument"] in self.at_call_boxes:
                self.at_call_boxes[prompt.values["instrument"]](prompt.values)
            case "restart":
                phone.restart()
            case "state":
                phone.set_state(prompt.values["value"])
            case "antenna":
                phone.set_antenna(prompt.values["value"])
            case "parameters":
                phone.set_parameters(prompt.values["value"])
            case "tas-on" | "tas-off":
                phone.set_tas(prompt.action == "tas-on")
