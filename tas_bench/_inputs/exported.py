"""The headings by which a file that `export` wrote is known again."""

POWER = ("power_w", "limit_w", "p_max_w")
"""The level, its limit and its maximum."""
SAR = ("point_sar_w_per_kg", "reference_w_per_kg", "sar_at_p_max_w_per_kg")
TIME, DURATION, MISSING, SIMULATED, VERDICT = "time_s", "duration_s", "missing", "simulated", "attempt_verdict"
