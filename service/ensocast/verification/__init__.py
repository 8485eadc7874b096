"""Verification compares forecasts with what was observed.

`hindcasts` pairs the two, `measures` holds the formulas, and `scores` gathers those into score sheets. `skill` scores
the hindcasts that training made, for the service to report. `experiment` runs the `verify` command, and `peers` adds
other systems' forecasts to it.
"""
