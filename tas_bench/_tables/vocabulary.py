"""What a heading says about a column that is not read for its own sake."""

import re
from enum import Enum, auto
from functools import lru_cache

from tas_bench._tables.cells import FREQUENCY_UNITS, Heading


class Role(Enum):
    """What a column may mean for the readings beside it."""

    UNRELATED = auto()
    """Another quantity, such as a temperature."""
    COUNTER = auto()
    SETTING = auto()
    """A cell, a mode or a state. It is no reading, but two signals may differ by it."""
    POWER = auto()
    TUNING = auto()
    """A band or a frequency."""
    SERIES = auto()
    """Whose reading each row is."""
    FLAG = auto()
    BAD_IF_SET = auto()
    BAD_IF_CLEAR = auto()
    NOTE = auto()
    UNKNOWN = auto()


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_POWER = _words("power powers pwr txpower txpwr pout eirp leistung puissance potencia 功率")
# Beside 'power', these name something that the device does not send.
_NOT_SENT = _words(
    "limit limits lim plimit plim limite grenzwert request requested req preq target setpoint pmax pcmax rolling "
    "reference pssar rsrp rssi rscp rxlev downlink dl rx received"
)
_ABOUT_POWER = _words(
    "headroom phr class control cmd command saving supply consumption battery offset backoff reduction step tolerance"
)
_POWER_SETTING = _words("mode state unit units range source on")
_UNRELATED = _words(
    # Times and counts
    "time timestamp date datum day hour epoch utc elapsed duration interval aperture period window uptime zeit heure "
    "count counter "
    # The radio link
    "rsrq sinr snr cinr ecio ecno cqi mcs pmi ri rank layers bler ber fer per evm aclr papr crest rb rbs prb prbs nrb "
    "blocks tbs harq ta advance tpc phr pathloss modulation mod qam rbw vbw duty rrc call handover roaming "
    "crc rv ndi retx bw bandwidth obw agc pingloss freqerror frequencyerror signalquality "
    "throughput thr tput rate bitrate goodput bytes packets latency rtt ping jitter delay "
    # The device and the room
    "temp temperature temperatur thermal heat humidity pressure voltage volt volts vbat current battery charging "
    "memory ram load screen gps gnss lat latitude lon lng long longitude alt altitude height speed velocity heading "
    "charge cpu bearing accuracy satellites distance tas budget exposure ratio margin "
    "tamb ambient skin tskin vbatt ibat ibatt vdd vcc hdop pdop azimuth averaging "
    "version firmware user technician project "
    # A path
    "phase deg ang angle vswr swr rl return isolation directivity uncertainty unc tolerance ripple flatness length "
    "impedance unit units"
)
_SETTING = _words(
    "pci cellid ci cid eci nci enb enodeb gnb tac lac mcc mnc plmn rnti imei imsi simslot operator network connection "
    "ca mimo beam ssb scs duplex position dsi rsi proximity hotspot mode state"
)
_COUNTER = re.compile(
    r"(.* )?(index|idx|sample|row|record|seq|sequence|step|pnt|point|frame|subframe|sfn|slot|symbol|tti)"
    r"( ?(\d+|no|nr|num|number|id))?|no|n|i"
)
_TUNING = _words(
    "band bande frequency freq frequenz frequence earfcn arfcn uarfcn nrarfcn technology tech rat system standard"
)
_SERIES = _words(
    "sensor meter instrument probe channel chan ch kanal canal port antenna ant antenne carrier cc cell chain serial "
    "sn field measurement series trace device dut source path pfad route cable direction leg radio link sim id name tag"
)
_BAD_IF_SET = re.compile(
    r"overload|overrange|underrange|outofrange|overflow|^ovl|^ovr|clip|saturat|invalid|^(is|has)?(err|error|fault|bad)$"
)
_BAD_IF_CLEAR = re.compile(r"(is|data|reading|sample)?(valid|ok|good|inrange)")
_FLAG = _words("status flag flags validity quality integrity reliability questionable error err alarm warning")
_METER = _words("sensor meter range sample reading measurement adc")
_NOTE = _words("note notes comment comments remark remarks description event events marker message label bemerkung")
_OTHER_UNIT = re.compile(
    r"[(\[] ?(°.?|deg\w*|rad|[cfk]|[mu]?[va]|m?ah|k?m|m/s|km/h|[kmg]?(bps|bit/s|b/s|b)|k?pa|hpa|ohms?|ppm|%\w*) ?[)\]]",
    re.IGNORECASE,
)

GOOD_VALUE = re.compile(r"(?i)ok(ay)?|good|valid|normal|in ?range|no ?error|none|pass(ed)?")
CLEAR_VALUE = re.compile(r"(?i)|-+|\+?0([.,]0*)?|0x0+|false|falsch|faux|no?|off")
OUT_OF_RANGE = re.compile(
    r"(?i)over[ _-]?(range|load|flow|driv)|under[ _-]?(range|flow)|out[ _-]of[ _-]range|\bclip(ped|ping)?\b|\bsaturat"
    r"|\b(ovld?|ovr|ovf|[ou]fl)\b|übersteuer"
)
BAD_VALUE = re.compile(
    r"(?i)ol|over|under|inv|invalid|not valid|err|error|fault|bad|questionable|uncal\w*|timeout|unsettled|stale"
)
CHANNEL_VALUE = re.compile(r"(?i)l(ow)?|m(id(dle)?)?|h(igh)?")
SERIES_VALUE = re.compile(
    r"(?i)[ps](cc|cell) ?\d?|(cc|ant|antenna|port|ch|chain|tx|sensor|path|carrier)[ _-]?(\d\d?|[a-h])|[bn]\d\d?"
    r"|lte|nr|[45]g|5g ?nr|wi-?fi|wlan|bt|bluetooth|main|aux|div|diversity|primary|secondary"
)


def _stems(title: Heading) -> set[str]:
    return {word.rstrip("0123456789") for word in (*title.words, title.key)}


def is_not_sent(title: Heading) -> bool:
    """Whether a column of power holds a limit, a request or a downlink level."""
    return bool(_stems(title) & _NOT_SENT or re.search("limit|request|target|pmax|rsrp|rsrq|rssi", title.key))


@lru_cache(maxsize=4096)
def role_of(title: Heading) -> Role:
    stems = _stems(title)
    if title.unit in FREQUENCY_UNITS and stems & {"bw", "bandwidth", *_SETTING}:
        return Role.SETTING
    if title.unit in FREQUENCY_UNITS and not stems & {"error", "offset", *_UNRELATED}:
        return Role.TUNING
    if title.unit not in (None, "dB") or _OTHER_UNIT.search(title.text) or is_not_sent(title):
        return Role.UNRELATED
    if _BAD_IF_SET.search(title.key):
        return Role.BAD_IF_SET
    if _BAD_IF_CLEAR.fullmatch(title.key):
        return Role.BAD_IF_CLEAR
    if stems & _POWER:
        about = ((_FLAG, Role.FLAG), (_ABOUT_POWER, Role.UNRELATED), (_POWER_SETTING, Role.SETTING))
        return next((role for words, role in about if stems & words), Role.POWER)
    if stems & _UNRELATED:
        return Role.UNRELATED
    if stems & _SETTING:
        return Role.FLAG if "state" in stems and stems & (_METER | _FLAG) else Role.SETTING
    if stems & _FLAG:
        return Role.FLAG
    # 'Sensor index' names a series, and 'NR' is a radio where 'Nr.' is a number.
    is_counter = _COUNTER.fullmatch(" ".join(title.words)) or (title.key == "nr" and title.text != "NR")
    if is_counter and not (stems & _SERIES and stems & {"index", "idx"}):
        return Role.COUNTER
    by_words = ((_TUNING, Role.TUNING), (_SERIES, Role.SERIES), (_NOTE, Role.NOTE))
    return next((role for words, role in by_words if stems & words), Role.UNKNOWN)
