"""This package reads series and small tables: a user's own series, heat content, indices and peers' forecasts.

`series` is the way in. It takes the values and their times from a table of text (`text`, `rows`, `columns`) or from a
labelled array (`arrays`). How the times (`dates`) and the numbers (`numbers`) are spelt is then settled from all of
them together, since one cell alone, such as 01/02/2024 or 1,234, can be read in two ways.
"""
