"""These modules build the bodies of `readout.schemas` from the store. `views` has the parts that they share."""
