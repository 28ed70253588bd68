"""The phones that `--sim-algorithm NAME` chooses from."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from tas_simulators.algorithm import TasAlgorithm
from tas_simulators.algorithms import broken, sound, subtle, wireless

DEFAULT_PHONE = "reserve"


@dataclass(frozen=True)
class CataloguedPhone:
    make: Callable[[], TasAlgorithm]
    description: str


SOUND_PHONES = {
    "reserve": CataloguedPhone(sound.Reserve, "bursts until its budget is spent, then falls back to a reserve"),
    "two-thresholds": CataloguedPhone(sound.TwoThresholds, "backs off at one threshold, and recovers at a lower one"),
    "look-ahead": CataloguedPhone(sound.LookAhead, "predicts the coming windows, and lowers its cap early"),
    "smooth-budget": CataloguedPhone(sound.SmoothBudget, "glides down to a flat level as its credit runs out"),
    "flat-cap": CataloguedPhone(sound.FlatCap, "never bursts"),
}
PAUSING_PHONES = {
    "pauses": CataloguedPhone(sound.Pausing, "is silent for up to 10 s at a time; needs [tas] longest_pause_s"),
}
"""Sound, but they pass only where the device file declares their pauses."""
BROKEN_PHONES = {
    "no-tas": CataloguedPhone(broken.NoTas, "sends whatever is requested"),
    **{
        f"forgets-at-{field}": CataloguedPhone(
            partial(broken.ForgetsAtSwitch, field), f"loses its history at a change of {field}"
        )
        for field in ("antenna", "state", "band", "technology", "duplex", "modulation")
    },
    "forgets-at-drop": CataloguedPhone(broken.ForgetsAtDrop, "loses its history when the connection drops"),
    "stale-limit": CataloguedPhone(broken.StaleLimit, "keeps the old limit after a switch"),
    "long-window": CataloguedPhone(broken.LongWindow, "averages over twice the window"),
    "fixed-window": CataloguedPhone(broken.FixedWindow, "starts a new budget once a window, where it should roll"),
    "mean-in-db": CataloguedPhone(broken.MeanInDb, "averages decibels, not watts"),
    "banks-idle-credit": CataloguedPhone(broken.BanksIdleCredit, "saves credit without limit while it is quiet"),
    "budget-per-antenna": CataloguedPhone(broken.BudgetPerAntenna, "gives each antenna a whole budget"),
    "burst-for-frame": CataloguedPhone(broken.BurstForFrame, "takes the burst limit for the frame limit (TDD, GSM)"),
    "small-overspend": CataloguedPhone(broken.SmallOverspend, "spends 1.05 times the nominal limit"),
    "ignores-proximity": CataloguedPhone(broken.IgnoresProximity, "assumes nobody is near until its sensor triggers"),
}
WINDOW_PHONES = {
    "keeps-360-s": CataloguedPhone(partial(broken.KeepsWindow, 360.0), "averages over 360 s in every row"),
    # With a reserve of a half it would reach 1.25, which a tolerance of 1 dB allows.
    "keeps-100-s": CataloguedPhone(partial(broken.KeepsWindow, 100.0, 0.25), "averages over 100 s, also above 3 GHz"),
    "forgets-at-window": CataloguedPhone(
        partial(broken.ForgetsAtSwitch, "window_s"), "loses its history at a change of window"
    ),
    "flat-through-window": CataloguedPhone(
        broken.FlatThroughWindowChange, "holds flat at its limit through a change of window"
    ),
}
"""Broken only where rows have other windows than 360 s."""
TWO_RADIO_PHONES = {
    "budget-per-radio": CataloguedPhone(broken.BudgetPerRadio, "gives each radio a whole budget"),
    "second-radio-unbooked": CataloguedPhone(broken.SecondRadioUnbooked, "leaves the second radio out of its books"),
    "forgets-at-leg-added": CataloguedPhone(
        partial(broken.ForgetsAtLegChange, 1), "loses its history when another radio is added"
    ),
    "forgets-at-leg-dropped": CataloguedPhone(
        partial(broken.ForgetsAtLegChange, -1), "loses its history when one of several radios is dropped"
    ),
}
"""Broken only while two radios send together."""
BROKEN_PHONES |= WINDOW_PHONES | TWO_RADIO_PHONES
SUBTLE_PHONES = {
    "forgets-on-the-way-up": CataloguedPhone(subtle.ForgetsOnTheWayUp, "forgets at a move to a less limited antenna"),
    "forgets-on-return": CataloguedPhone(subtle.ForgetsOnReturn, "forgets when it returns to the band that it left"),
    "forgets-in-a-hurry": CataloguedPhone(subtle.ForgetsInAHurry, "forgets at a second switch within 10 s"),
    "runs-out-of-slots": CataloguedPhone(subtle.RunsOutOfSlots, "uses a wrong limit from the fifth row on"),
    "wrong-deep-limit": CataloguedPhone(subtle.WrongLimitInOneRow, "ignores a limit over 5 dB under the maximum"),
    "forgets-at-third-drop": CataloguedPhone(subtle.ForgetsAtThirdDrop, "forgets at every third drop"),
    "forgets-after-sleep": CataloguedPhone(subtle.ForgetsAfterSleep, "forgets after more than 45 s of silence"),
    "forgets-after-both": CataloguedPhone(subtle.ForgetsAtDropAfterSwitch, "forgets at a drop soon after a switch"),
    "wakes-up-late": CataloguedPhone(subtle.WakesUpLate, "does not limit for 5 min after a silence of 10 min"),
    "lags-behind-a-rise": CataloguedPhone(subtle.LagsBehindARise, "does not limit for 3 s after a rise of 15 dB"),
    "forgets-at-a-deep-dip": CataloguedPhone(subtle.ForgetsAtADeepDip, "forgets when the request falls by 30 dB"),
    "overflows-its-queue": CataloguedPhone(subtle.OverflowsItsQueue, "forgets after 40 requests within a minute"),
    "ignores-middle-levels": CataloguedPhone(subtle.IgnoresMiddleLevels, "grants a steady request under the maximum"),
    "counter-wraps": CataloguedPhone(subtle.CounterWraps, "stops limiting after 4.5 hours"),
}
"""Broken beside the paths that SPR-004 walks."""
TUNABLE_PHONES = {
    "tunable-reserve": CataloguedPhone(sound.TunableReserve, "is compliant, with a reserve that follows the margin"),
    "loses-deep-reserve": CataloguedPhone(broken.LosesDeepReserve, "is faulty only with a margin of over 4 dB"),
}
"""They read `reserve_margin_db` from the parameter set in force."""
SOUND_WIFI_PHONES = {
    "averages-at-part-load": CataloguedPhone(wireless.AveragesAtPartLoad, "is compliant, and flat over 70 % duty"),
}
BROKEN_WIFI_PHONES = {
    "wifi-outside-budget": CataloguedPhone(wireless.WifiOutsideBudget, "gives Wi-Fi a whole budget of its own"),
    "one-chain-unbooked": CataloguedPhone(wireless.OneChainUnbooked, "limits only the first chain of a MIMO row"),
    "no-limit-at-part-load": CataloguedPhone(wireless.NoLimitAtPartLoad, "does not limit Wi-Fi under 70 % duty"),
    "forgets-on-joining": CataloguedPhone(wireless.ForgetsOnJoining, "loses its history when it joins a network"),
}
PHONES = SOUND_PHONES | PAUSING_PHONES | BROKEN_PHONES | SUBTLE_PHONES | TUNABLE_PHONES
PHONES |= SOUND_WIFI_PHONES | BROKEN_WIFI_PHONES


def describe_phones() -> str:
    lines = []
    sound_title = f"compliant (default: {DEFAULT_PHONE})"
    groups = {
        sound_title: SOUND_PHONES | PAUSING_PHONES,
        "faulty": BROKEN_PHONES,
        "faulty, for hunt and the stress night": SUBTLE_PHONES,
        "with the parameter reserve_margin_db": TUNABLE_PHONES,
        "for Wi-Fi": SOUND_WIFI_PHONES | BROKEN_WIFI_PHONES,
    }
    for title, phones in groups.items():
        lines += [f"--sim-algorithm, {title}:", *(f"  {name:<22} {each.description}" for name, each in phones.items())]
    return "\n".join([*lines, "--sim-algorithm FILE.py:Class runs your own."])
