"""What the commands, the scheduler and the Python API call."""
