"""Which addresses a VISA library cannot open. No instrument is touched or looked for."""

from typing import Any

from pyvisa import rname

_VENDOR_VISA = 'install a vendor\'s VISA and set visa_library = "@ivi"'
_BUS_ADVICE = {
    "USB": f"Install PyUSB and libusb, with a udev rule on Linux. On Windows, {_VENDOR_VISA}.",
    "GPIB": f"Install the board's driver with linux-gpib or gpib-ctypes, or {_VENDOR_VISA}.",
}
_LINK_ADVICE = "Check the address, the cable and the instrument's power, and that no other program is using it."


def malformed(address: str, library: str) -> tuple[str, str] | None:
    """What is wrong with an address, and the remedy. A vendor's library has its own aliases, so it is not judged."""
    if library != "@py":
        return None
    if address.upper().startswith("RSNRP::"):
        usb = "USB::0x0AAD::" + address.partition("::")[2]
        return f"pyvisa-py cannot open {address}", f"That is R&S's legacy protocol. Write the address as {usb}."
    try:
        rname.parse_resource_name(address)
    except (ValueError, IndexError):
        examples = "TCPIP::host::5025::SOCKET, TCPIP::host::hislip0::INSTR or USB::0x0AAD::0x0138::serial::INSTR"
        return f"{address} is not a VISA address", f"Write it like {examples}. For an alias, {_VENDOR_VISA}."
    return None


def address_problem(address: str, library: str) -> tuple[str, str] | None:
    """What `malformed` finds, or a bus that pyvisa-py has no library for."""
    if (problem := malformed(address, library)) or library != "@py":
        return problem
    from pyvisa_py.sessions import Session

    name = rname.parse_resource_name(address)
    sessions: dict[Any, Any] = dict(Session.iter_valid_session_classes())
    if (name.interface_type_const, name.resource_class) in sessions:
        return None
    advice = _BUS_ADVICE.get(name.interface_type, f"Use another interface, or {_VENDOR_VISA}.")
    return f"pyvisa-py, as installed here, cannot open {name.interface_type} addresses such as {address}", advice


def link_advice(address: str | None, library: str) -> str:
    if address and library == "@py" and (bus := next((bus for bus in _BUS_ADVICE if bus in address.upper()[:4]), None)):
        return f"{_LINK_ADVICE} {_BUS_ADVICE[bus]}"
    return _LINK_ADVICE
