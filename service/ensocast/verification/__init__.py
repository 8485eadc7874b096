"""Hindcasts, their scores, and the calibration that is drawn from them."""
