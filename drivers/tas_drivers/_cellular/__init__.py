"""What the base-station drivers share: channel numbers, duty cycles, power steps and a base class."""
