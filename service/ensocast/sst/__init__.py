"""This package turns input files into one clean monthly record of SST, and defines the indices that are forecast.

`gridded/` reads SST files into a `record.Record`, whose cells are those of a `grid.Grid` and whose data set is named by
`products`. `quality` and `wild_cells` check a record, `climatology` fills its small gaps, and `regrid` moves it to
another grid. `indices` lists the boxes whose means are forecast.
"""
