"""Following the publishers: when to check, what to fetch, and handing it to `operations.intake`."""
