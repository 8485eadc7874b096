"""The forecast methods: arrays in, arrays out, no I/O. Months are counted as in `common.months`.

A module's constants are read while fitting only. Any that a forecast needs is copied into the fitted object, and so
into the artifact, where later tuning cannot reach it.
"""
