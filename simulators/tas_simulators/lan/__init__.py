"""The protocols that carry SCPI over a network. Each serves an instrument on one free port, and returns its address."""

from tas_simulators.hub import ServeVisa, serve_socket
from tas_simulators.lan.hislip import serve_hislip
from tas_simulators.lan.vxi11 import serve_vxi11

TRANSPORTS: dict[str, ServeVisa] = {"socket": serve_socket, "vxi11": serve_vxi11, "hislip": serve_hislip}
