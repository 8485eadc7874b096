"""Checking incoming data against the store. Each check returns what would change, or raises; none writes anything."""
