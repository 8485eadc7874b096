"""Files and downloads in, one clean monthly record out; regions and indices."""
