"""The blend can read the heat content of the upper 300 m of the equatorial Pacific, as monthly anomalies in °C.

`reading` reads the series from a file or an object. `rules` is the one list of what it must then pass.
"""
