"""What the error of a VISA library or a socket means to the person at the bench."""

import socket

from tas_bench._base.errors import LinkError

UNREACHABLE = "Check the instrument's power, its cable and its address."
_RESTARTED = "It may have restarted, or given the link to another program."
_IN_USE = "Close the other program that uses it."
_NOT_LISTENING = "Check the port or device name in the address, and that this remote interface is switched on."
_VISA_CAUSES = {
    "VI_ERROR_TMO": ("the instrument did not respond in time", "If it is only slow, raise timeout_s."),
    "VI_ERROR_IO": ("the link has gone silent", UNREACHABLE),
    "VI_ERROR_CONN_LOST": ("the connection was lost", UNREACHABLE),
    "VI_ERROR_RSRC_NFOUND": ("nothing answers at this address", f"{_NOT_LISTENING} Then its power and its cable."),
    "VI_ERROR_NLISTENERS": ("nothing listens at this address", UNREACHABLE),
    "VI_ERROR_RSRC_LOCKED": ("another program has locked the instrument", _IN_USE),
    "VI_ERROR_RSRC_BUSY": ("another program is using the instrument", _IN_USE),
}


class NoReplyError(LinkError):
    """A query that the link took, and to which nothing came back."""


def is_timeout(error: BaseException | None) -> bool:
    return getattr(error, "abbreviation", None) == "VI_ERROR_TMO"


def explained(error: Exception, prefix: str = "") -> LinkError:
    advice: str | None = None
    if code := getattr(error, "abbreviation", None):
        text, advice = _VISA_CAUSES.get(code, (f"{getattr(error, 'description', '')} ({code})", None))
    elif isinstance(error, ConnectionRefusedError):
        text, advice = "the host is there, but refuses the connection", _NOT_LISTENING
    elif isinstance(error, socket.gaierror):
        text, advice = "the host's name is not known", "Check its spelling, or give the IP address."
    elif isinstance(error, ConnectionError):
        text, advice = "the instrument closed the connection", _RESTARTED
    elif str(error).startswith("error creating link"):  # pyvisa-py has no class for it.
        text, advice = f"the host is there, but gives no VXI-11 link ({error})", _NOT_LISTENING
    else:
        text = str(error) or type(error).__name__
    return LinkError(prefix + text, advice=advice)
