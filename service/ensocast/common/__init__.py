"""What every layer shares: months, array types, the log, and the terms of the interface."""
