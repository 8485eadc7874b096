"""An artifact is a trained model on disk.

`format` reads and writes today's format, and `older_formats` holds all that only earlier ones need. `summary` describes
an artifact in plain values. `saved` keeps a model in a folder of the user's choosing, for the Python API.
"""
