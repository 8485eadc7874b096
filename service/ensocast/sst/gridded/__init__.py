"""This package reads gridded SST, from files or xarray objects, into a record.

Start at `files.read_files`, which hands each file to `netcdf` or `hadisst_text`. `cf` reads an xarray dataset, whether
it comes from a NetCDF file or from the Python API. It has `variables` find the SST and its axes, `coordinates` build
the grid, and `time_axis` decide the months from the times that `time_units` decodes.

An error raised here begins in lower case, as in "it holds no months", because the caller puts the name of the file or
argument before it.
"""
