"""Reading gridded SST, from files or xarray objects, into a record."""
