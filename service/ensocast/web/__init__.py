"""The forecast page, the feed, and the API's reference."""
