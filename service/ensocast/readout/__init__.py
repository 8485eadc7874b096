"""This package turns what is stored into what people read: JSON bodies, CSV and NetCDF files, sentences and figures.

The API, the page and the command all read through it, so they always agree. Nothing here writes to the store.
"""
