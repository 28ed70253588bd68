"""One script for each test of SPR-004 section 6.2, and one stress test beyond it."""
