"""This package turns a forecast of Niño 3.4 into an outlook for the next season of some other series.

The series may be a country's rain, or anything that a user brings. `climatology` says how its coming season is
distributed with no forecast, `method` how Niño 3.4 and the season so far shift that, and `outlook` applies both to a
forecast's sample paths. `backtest` tries them on past seasons, and `regions` has the relations that come with the
package.

A network has thousands of series, and a backtest dozens of years for each. So the arrays have a row for each *case*,
which is one coming season of one series, and NaN in the years that a case may not use.
"""
