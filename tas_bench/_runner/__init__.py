"""Carries out tests: the campaign, each attempt, and what a scenario can ask for."""
