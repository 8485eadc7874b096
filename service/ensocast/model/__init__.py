"""A record in, a trained model out: fitting, calibration, forecasting, and the format on disk."""
