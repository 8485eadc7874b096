"""This package turns what is stored into what people read. The API, the page and the command all read through it.

`schemas` defines the bodies of the responses. Each folder has one job, and imports only those above it here:

    sentences/    says a body's numbers in words
    documents/    builds the bodies from the store
    files/        writes bodies as CSV, NetCDF, xarray datasets, the feed and pictures

Nothing here writes to the store.
"""
