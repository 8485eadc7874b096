"""The blend can read the heat content of the upper 300 m of the equatorial Pacific, as monthly anomalies in °C.

A series is refused at one of two steps:

1. `reading` refuses a file that holds no monthly series, or whose labels or size show that it is another quantity.
2. `rules.admit` is the one ordered list of what it must then pass. It asks `fit_to_sst` whether it moves with the SST.
"""
