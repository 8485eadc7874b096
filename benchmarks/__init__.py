"""The benchmarks measure skill, speed and memory, each beside its baseline or its target."""
