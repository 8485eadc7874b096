"""What the paper's models and the blend both use: samples, inner products, eigenbases, events and the distribution."""
