"""The database and the artifact folder."""
