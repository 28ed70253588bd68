"""Which VISA library is in use."""

import warnings
from importlib.metadata import version

import pyvisa

from tas_bench._check.findings import Findings


def check_library(library: str, findings: Findings) -> bool:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            path = pyvisa.ResourceManager(library).visalib.library_path
    except Exception as error:
        advice = 'Install that library, or set visa_library = "@py" for instruments on the network.'
        findings.add("failed", "VISA", library, f"cannot be loaded: {' '.join(str(error).split())}", advice)
        return False
    backend = f"pyvisa-py {version('pyvisa-py')}" if path == "py" else path
    findings.add("ok", "VISA", library, f"{backend}, through PyVISA {pyvisa.__version__}")
    return True
