"""False alarms, power and the coverage of intervals."""
