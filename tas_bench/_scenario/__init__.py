"""Scenarios: how one is declared and found, and the steps that it can ask for."""
