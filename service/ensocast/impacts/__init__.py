"""This package turns a forecast of Niño 3.4 into the odds of a low, middling or high season of some other series.

The series may be a country's rain, or anything that a user brings. `seasons` cuts it into one value a year, `method`
relates those values to Niño 3.4, and `outlook` applies that relation to a forecast's sample paths. `regions` has the
relations that come with the package.
"""
