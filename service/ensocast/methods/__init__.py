"""The forecast methods: arrays in, arrays out, no I/O. Months are counted as in `ensocast.common.months`."""
