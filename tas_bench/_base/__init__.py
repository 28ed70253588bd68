"""What every floor needs: errors, units, the clock, wording and plug-ins."""
