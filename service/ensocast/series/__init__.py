"""This package reads series and small tables: a user's own series, heat content, indices and peers' forecasts.

`reading` is the way in, and takes a source through these steps:

1. `text` and `workbooks` turn a file into lines, and `rows` finds the table and its `headings` in them.
2. `dating` finds the time of each row, and `columns` the values. For labelled arrays, `arrays` does all of that.
3. `dates` and `numbers` settle how the cells are spelt, from all of them together, since one cell alone, such as
   01/02/2024 or 1,234, can be read in two ways.
4. `marks` finds the numbers that stand for a missing value.
5. `steps` decides whether a value is a day's, a month's or a season's.

`report` then says what was read. What the source leaves open is an error that names the flag that settles it.
"""
