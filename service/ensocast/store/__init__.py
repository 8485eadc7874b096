"""This package holds the database and the folder of artifacts, and `home.py` opens both.

`inputs/` keeps the data that come in. The modules here keep what is made from those data, or serve the whole store.
"""
