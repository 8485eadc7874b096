"""This package serves what people open in a browser: the forecast page, the feed, and the API's reference."""
