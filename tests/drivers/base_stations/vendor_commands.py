"""The commands that R&S's own packages know, read from their source, and a check of traffic against them."""

import ast
import re
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = {
    "rs-cmw500": ("RsCmwLteSig", "RsCmwWcdmaSig", "RsCmwGsmSig", "rscmw_base"),
    # The CMX package leaves out the base system, which a CMX shares with the CMW.
    "rs-cmx500": ("RsCMX_Signaling", "RsCMPX_Base", "rscmw_base"),
    "rs-cmw-wlan": ("RsCmwWlanSig", "rscmw_base"),
    "rs-cmw-bluetooth": ("RsCmwBluetoothSig", "rscmw_base"),
}
# IEEE 488.2 and SCPI, which the packages send themselves on opening or in their utilities.
_COMMON = {"*IDN?", "*OPT?", "*OPC?", "SYST:ERR?"}
_METHOD = re.compile(r'def (\w+)\(self[^\n]*\n\s*"""(?:SCPI: )?([\[A-Z]\S*:\S+)')
_ENUM = re.compile(r"^class (\w+)\(Enum\):\n(?:\t.*\n)+", re.MULTILINE)


@dataclass(frozen=True)
class Value:
    """One parameter, or one field of a reply."""

    kind: str
    """An enum's name, or bool, int, float, str or raw."""
    optional: bool = False
    repeats: bool = False
    or_switch: bool = False


@dataclass(frozen=True)
class Method:
    package: str
    file: Path
    name: str
    header: str


def _folder(package):
    return Path(find_spec(package).origin).parent


@cache
def _enums(package):
    source = (_folder(package) / "enums.py").read_text(encoding="utf-8") + "\n"
    enums = {found[1]: re.findall(r"^\t_?(\w+) = \d", found[0], re.MULTILINE) for found in _ENUM.finditer(source)}
    if package == "RsCmwLteSig":
        # Not in the enum, but in the parameter's own text: "Use KEEP to select a compatible value".
        enums["TransBlockSizeIdx"].append("KEEP")
    return enums


def members(package, enum):
    """In short form, as an instrument answers."""
    return [re.sub("[a-z]", "", member) for member in _enums(package)[enum]]


@cache
def _methods(package):
    return [
        Method(package, file, name, header)
        for file in (_folder(package) / "Implementations").rglob("*.py")
        for name, header in _METHOD.findall(file.read_text(encoding="utf-8"))
    ]


def _forms(word):
    return {word.upper(), re.sub("[a-z]", "", word)}


def _pattern(header):
    def node(found):
        return f"(?:{'|'.join(_forms(found[1]))})" + (r"\d*" if found[2] else "")

    header = re.sub(r"^\[(\w+)\]:", r"[\1:]", header)
    return re.sub(r"(\w+)(<\w+>)?", node, header).replace("[", "(?:").replace("]", ")?")


@cache
def _methods_for(driver, header):
    methods = [method for package in _PACKAGES[driver] for method in _methods(package)]
    # Only to save compiling thousands of patterns.
    for start in re.findall(r"\b[A-Z]+", header):
        methods = [method for method in methods if start in method.header]
    return [method for method in methods if re.fullmatch(_pattern(method.header), header.upper())]


def _struct_values(struct):
    (fields,) = (node.value.elts for node in struct.body if isinstance(node, ast.Assign))
    values = []
    for field in fields:
        text = ast.unparse(field).lower()
        enum = re.search(r"enums\.(\w+)", ast.unparse(field))
        kind = enum[1] if enum else re.search(r"(?:scalar_|datatype\.)(raw|bool|int|float|str)", text)[1]
        values.append(Value(kind, "_optional" in text, "list" in text.partition("(")[2], "_ext" in text))
    return values


def _annotated_values(annotation, structs, optional=False):
    text = ast.unparse(annotation)
    if text in structs:
        return _struct_values(structs[text])
    kind = re.search(r"(?:enums\.)?(\w+)", text.removeprefix("List["))[1]
    return [Value(kind, optional, text.startswith("List"), "or bool" in text)]


@cache
def _signature(method):
    """Its parameters, and the fields of its reply or None for a setting."""
    nodes = list(ast.walk(ast.parse(method.file.read_text(encoding="utf-8"))))
    structs = {node.name: node for node in nodes if isinstance(node, ast.ClassDef)}
    (function,) = (node for node in nodes if isinstance(node, ast.FunctionDef) and node.name == method.name)
    arguments, body = function.args.args, ast.unparse(function.body[1:])
    parameters = [
        value
        for place, argument in enumerate(arguments)
        if argument.annotation and argument.arg != "opc_timeout_ms"
        for value in _annotated_values(
            argument.annotation, structs, place >= len(arguments) - len(function.args.defaults)
        )
    ]
    return parameters, _annotated_values(function.returns, structs) if ".io.query" in body else None


def _fits(text, value, package):
    if value.or_switch and text in ("ON", "OFF"):
        return True
    if value.kind in _enums(package):
        return any(text.upper() in _forms(member) for member in _enums(package)[value.kind])
    number = r"[-+]?\d+(\.\d+)?(E[-+]\d+)?|#H\S+"
    shapes = {"bool": "ON|OFF|0|1", "int": r"[-+]?\d+", "float": number, "str": ".+", "raw": ".+"}
    return re.fullmatch(shapes[value.kind], text) is not None


def _is_parsed(text, value, package):
    """Whether the vendor's own parser reads this field of a reply."""
    if value.kind not in _enums(package):
        return _fits(text, value, package)
    enum = getattr(import_module(f"{package}.enums"), value.kind)
    try:
        import_module(f"{package}.Internal.Conversions").str_to_scalar_enum(text, enum)
    except Exception:  # Each package has its own class.
        return value.or_switch and text in ("ON", "OFF")
    return True


def _mismatch(text, values, package, fits=_fits):
    texts = text.split(",") if text else []
    if values and values[-1].repeats:
        values = values + values[-1:] * (len(texts) - len(values))
    if not sum(not value.optional for value in values) <= len(texts) <= len(values):
        return f"{len(texts)} values, where the vendor has {len(values)}"
    wrong = (
        f"{each} is no {value.kind}"
        for each, value in zip(texts, values, strict=False)
        if not fits(each, value, package)
    )
    return next(wrong, None)


def objection(driver, command, reply=None):
    """Why the vendor's packages would not send this command or not expect this reply, or None if they would."""
    header, _, parameters = command.partition(" ")
    if header in _COMMON:
        return None
    if header.endswith("EPS:INFO?"):
        # The package's code reads the lists of cells as numbers, but its help calls them strings, as for FGS.
        reply = None
    if header.endswith("CELL:STATe?") and reply == "PEND":
        # The package reads a cell's state as a switch, and its parser takes a cell that is starting for off.
        reply = None
    why = "the vendor has no such header"
    for method in _methods_for(driver, header.removesuffix("?")):
        wanted, answer = _signature(method)
        if (answer is not None) == header.endswith("?"):
            why = _mismatch(parameters, wanted, method.package)
            if not why and reply is not None and (why := _mismatch(reply, answer, method.package, _is_parsed)):
                why = f"in the reply {reply}, {why}"
            if not why:
                return None
    return f"{command}: {why}"


def exchanges(traffic, driver):
    """Each different command of one driver, with its reply or None."""
    entries = [entry for entry in traffic if entry["driver"] == driver]
    return {
        (entry["text"], after["text"] if after["direction"] == "received" else None)
        for entry, after in zip(entries, [*entries[1:], {"direction": "sent"}], strict=True)
        if entry["direction"] == "sent"
    }
