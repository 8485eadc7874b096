"""The database and the folder of artifacts. `home.py` opens both; the other modules each keep one kind of thing."""
