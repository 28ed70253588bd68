"""Puts a shared library that follows tas_algorithm.h into the simulated device."""

import _ctypes
import ctypes
import random
import shutil
import sys
import tempfile
import weakref
from pathlib import Path

LIBRARY = Path(__file__).with_name("my_tas.dll" if sys.platform == "win32" else "libmy_tas.so")
_NUMBERS = ("power_w", "duty", "p_max_nom_w", "p_limit_nom_w", "window_s")
_TEXTS = ("name", "technology", "band", "antenna", "state")


class _Request(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_double) for name in _NUMBERS),
        *((name, ctypes.c_char_p) for name in _TEXTS),
        ("parameters", ctypes.c_char_p),
        ("leg", ctypes.c_int32),
    )


class MyTas:
    """Each power-up loads a copy of the library, so no static variable carries over from an earlier trial."""

    def __init__(self):
        folder = tempfile.mkdtemp(prefix="my-tas-")
        try:
            library = ctypes.CDLL(shutil.copy(LIBRARY, folder))
        finally:
            shutil.rmtree(folder, ignore_errors=True)  # Windows keeps the file until it is unloaded.
        weakref.finalize(self, _unload, library._handle, folder)
        library.tas_power_up.restype = ctypes.c_double
        self.period_s = library.tas_power_up(ctypes.c_uint32(random.getrandbits(32)))  # --seed covers `random`.
        self._transmit = library.tas_transmit
        self._transmit.argtypes = (ctypes.c_double, ctypes.c_void_p, ctypes.c_int32, ctypes.c_void_p)
        self._transmit.restype = None
        self._requests = None

    def transmit(self, now_s, requests):
        if requests is not self._requests:  # They seldom change, and converting them costs more than the call.
            self._requests = requests
            self._converted = (_Request * len(requests))(*map(_converted, requests))
            self._granted_w = (ctypes.c_double * len(requests))()
        self._transmit(now_s, self._converted, len(requests), self._granted_w)
        return self._granted_w[:]


def _converted(request):
    row = request.configuration
    numbers = (request.power_w, request.duty, row.p_max_nom_w, row.p_limit_untriggered_nom_w, row.window_s)
    parameters = "".join(f"{name}={value}\n" for name, value in row.parameters.items())
    texts = (*(getattr(row, name) for name in _TEXTS), parameters)
    return _Request(*numbers, *(text.encode() for text in texts), request.leg)


def _unload(handle, folder):
    (_ctypes.FreeLibrary if sys.platform == "win32" else _ctypes.dlclose)(handle)
    shutil.rmtree(folder, ignore_errors=True)
