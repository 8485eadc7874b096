"""Following a publisher: when to check, what to fetch, and what to do with it."""
