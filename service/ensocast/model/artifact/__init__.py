"""A trained model on disk: its format, the formats of earlier releases, and its description."""
