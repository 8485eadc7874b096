"""Everything that writes to a home. `intake.py` holds the one way by which data get in; start there."""
