"""The forecast methods take arrays and return arrays, and never read or write a file.

`paper` holds KAF and the LIM as they were published, `blend` holds the model that is served by default, and `shared`
holds what both use.

Shapes are written as [init, lead, index]. These axes come up everywhere:

    month     a month, counted as in `common.months`, so that `month % 12` is the calendar month with January at 0
    row       a position in an unbroken run of months; `train` is a mask over the rows that marks the training months
    init      the last observed month of a forecast
    lead      the number of months after the init, from 0 to `shared.samples.HORIZON` unless it is said to end at 24
    index     an SST index, with Niño 3.4 first
    event     El Niño and then La Niña

A constant that could be tuned is read only while fitting. If a forecast needs it too, it is copied into the fitted
object and so into the artifact, where later tuning cannot change it.
"""
