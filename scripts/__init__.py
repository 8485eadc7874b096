"""These scripts rebuild the tables that come with the package."""
