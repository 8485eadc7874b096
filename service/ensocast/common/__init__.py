"""This package holds what every layer shares: months, array helpers, the log, and the terms of the interface."""
