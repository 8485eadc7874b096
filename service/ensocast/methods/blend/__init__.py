"""The blend, which is served by default: its state, its two members, and how indices and maps are read from them."""
