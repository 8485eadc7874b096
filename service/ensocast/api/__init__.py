"""This package is the HTTP API. A request only reads the database: it never fits a model or opens a file of SST."""
