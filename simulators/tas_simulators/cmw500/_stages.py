"""The stages of a call on the simulated CMW500, and how long each takes."""

from enum import Enum, auto

# From one user's LTE event log; the other technologies borrow them.
CELL_START_S = 2.0
ATTACH_S = 1.2
BLIND_HANDOVER_S = 0.5
REDIRECTION_S = 1.6
# Invented.
CELL_STOP_S = 0.3
CALL_S = 0.3
ANSWER_S = 1.0
RETUNE_S = 0.1
SEARCH_AFTER_LOSS_S = 10.0
LIFELIKE_ROUTING_S = 8.0


class Stage(Enum):
    OFF = auto()
    SEARCHING = auto()
    IDLE = auto()
    CALLING = auto()
    RINGING = auto()
    CONNECTED = auto()
    RELEASING = auto()
    MOVING = auto()
    LEAVING = auto()
    ARRIVING = auto()
