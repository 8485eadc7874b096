"""The pages: the forecast, and the API's reference."""
