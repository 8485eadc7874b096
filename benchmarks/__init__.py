"""Skill on real data, and speed and memory on synthetic fields, each beside its baseline or target."""
