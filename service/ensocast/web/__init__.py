"""The forecast page, its figures, and the verification report."""
