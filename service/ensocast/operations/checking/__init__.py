"""Checking incoming data against the store.

Each function returns what would change, or raises; none writes anything.
"""
