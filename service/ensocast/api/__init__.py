"""The HTTP API. Requests only read the database: they never fit a model or open a file of SST."""
