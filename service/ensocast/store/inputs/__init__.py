"""These modules keep the data that come in: the SST record, its bridge, the heat content and users' own series."""
