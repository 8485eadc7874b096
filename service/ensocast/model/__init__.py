"""This package joins the methods to a record of SST: it trains all three models, and forecasts with them.

`fitting` trains a `trained.TrainedModel`, on the months that `periods` picks and with the settings and spreads that
`calibration` finds by hindcasting. `forecasting` runs it on new months, which `bridging` can extend by provisional
ones. `artifact` stores it on disk.

Shapes are written as the `methods` package describes.
"""
