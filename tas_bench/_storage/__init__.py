"""What a run leaves on disk: one HDF5 file for each attempt, and the files of its folder."""

__all__ = [
    "attempt_reader",
    "attempt_writer",
    "disk",
    "earlier",
    "layout",
    "mailbox",
    "replacing",
    "retrying",
    "run_folder",
    "sealing",
    "sharing",
    "summarising",
    "verifying",
]
