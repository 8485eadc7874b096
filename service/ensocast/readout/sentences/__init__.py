"""These modules put numbers into words, so that the API, the page and the terminal say a thing alike."""
