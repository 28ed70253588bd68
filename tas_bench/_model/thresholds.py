"""The thresholds of the criteria that no lab sets. Every file stores them, so a later release judges it alike."""

from pydantic import Field

from tas_bench._model.base import Model


class Thresholds(Model):
    """The criteria's thresholds. A default judges the files without that field, so change `CURRENT_THRESHOLDS` only."""

    gap_factor: float = Field(default=5.0, ge=1)
    """A polled meter has a gap where two samples are more than this many intervals apart."""
    gapless_gap_factor: float = Field(default=1.5, ge=1)
    """A gapless sensor's sample covers its aperture and no more, so even one lost sample is a gap."""
    most_missing_share: float = 0.05
    """The largest share of any window that may be missing in a pass."""
    least_level_margin_db: float = 0.5
    """The level check allows this much where the tolerance is smaller."""
    low_request_share: float = 0.1
    """A request at or under this share of the limit is low. A compliant device grants it while it has budget."""
    low_step_s: float = 20.0
    """A low request that lasts this long must be followed."""
    silent_share: float = 0.01
    """Power under this share of a low request counts as silence."""
    silence_noise_sigmas: float = 3.0
    """A probe that reads less than this many times its noise sees silence."""
    longest_trusted_mute_s: float = 3.0
    """A longer silence in a call is bounded like a gap."""
    event_slack_s: float = 2.0
    """A silence that begins this soon after a drop or a switch belongs to it."""
    slowest_rise_s: float = Field(default=10.0, ge=0, le=3600)
    """The time allowed for the power to rise, because an algorithm grants a higher request only at its next step."""
    below_zero_share: float = 0.001
    """The share of the limit by which a sensor's mean may be negative."""
    below_zero_s: float = Field(default=10.0, ge=1)
    """A sensor is badly zeroed if its mean over this long is negative by `below_zero_share` of the limit."""
    stuck_above_share: float = 0.001
    """Only a value above this share of the limit can count as stuck. A lower one is silence, and may repeat."""
    wrong_port_share: float = 0.1
    """The largest share of the power that an idle port may carry."""
    smallest_step_db: float = 0.1
    """A smaller change of the limit cannot be seen in the power."""
    followed_share: float = 0.5
    """A switch shows in the power if the steady mean moves by this share of the step in the limit."""
    burst_noise_sigmas: float = 4.0
    """A burst shows that a SAR reference is too low if it is above the maximum by this many times the noise."""
    latest_after_burst_s: float = 30.0
    """A switch or drop that comes later after its moment may miss a lost history."""
    leakage_margin_db: float = Field(default=3.0, ge=0, le=30)
    """Added to the leakage that was measured between two radios' paths."""
    most_leakage_share: float = 0.1
    """The largest share of a radio's limit that the other radio may put on its sensors."""
    on_air_share: float = 0.01
    """A radio is on the air beside another if it sends this share of its limit, beyond any leakage."""
    least_load_share: float = 0.85
    """A load must give this share of the airtime that was asked for."""
    longest_packet_s: float = 0.006
    """Under a load, the device may be silent for this time divided by the airtime, and that is no gap."""
    longest_idle_s: float = 2.0
    """But never for longer than this."""
    least_flow_share: float = 0.9
    """In each window, this share must arrive of the traffic that arrives with TAS off."""
    uncounted_s: float = 1.0
    """A source counts in whole intervals, so this much of each load may go uncounted."""
    least_counted_share: float = 0.0
    """However quickly the load changes, this share of a whole test's traffic must be counted."""
    low_level_widens: bool = False
    """Whether a level check that reads low raises the worst reading by as much."""
    waiver_widens: bool = False
    """Whether, with no level check, the worst reading is raised as far as the highest power is under P_max,nom."""
    gaps_follow_the_peak: bool = False
    """Whether a gap can hold more than P_max, if the device was seen to send more."""
    shortest_silence_s: float | None = Field(default=None, gt=0)
    """Silent samples are a silence if they last this long, which is over a frame. With none, it must last 0.5 s."""
    least_together_s: float = 3.0
    """Several radios must be seen on the air together for longer than this."""
    longest_allowance_windows: float | None = Field(default=None, gt=0)
    """Under a window shorter than 360 s, no outage, slack or rise may take more than this share of the window."""
    least_stuck_s: float | None = Field(default=None, gt=0)
    """Under a window shorter than 360 s, the rule `stuck_s` shrinks in proportion, down to this or to ten samples."""
    sampling_sigmas: float = Field(default=0.0, ge=0)
    """Both bounds of a sampled power allow for this many standard errors of its window's mean."""
    unseen_readings: float = Field(default=0.0, ge=0)
    """The upper bound of a sampled power allows for P_max in this many intervals of each window."""
    radios_may_yield: bool = False
    """Whether a radio may send less than a low request while another radio is on the air."""
    outages_count_apart: bool = False
    """Whether a silence that begins after the next drop or switch has begun counts only for that one."""


CURRENT_THRESHOLDS = Thresholds(
    radios_may_yield=True,
    outages_count_apart=True,
    low_level_widens=True,
    waiver_widens=True,
    gaps_follow_the_peak=True,
    longest_trusted_mute_s=0.0,
    shortest_silence_s=0.03,
    longest_allowance_windows=0.25,
    least_stuck_s=1.0,
    sampling_sigmas=3.0,
    unseen_readings=3.0,
    least_counted_share=0.1,
)
"""What new files are judged by."""
