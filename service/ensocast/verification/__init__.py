"""Hindcast experiments, their scores, and other systems' forecasts beside them."""
