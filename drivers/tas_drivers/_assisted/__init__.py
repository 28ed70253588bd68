"""The base of drivers that know only some of their call box's commands. The lab or its operator does the rest."""
