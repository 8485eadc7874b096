"""These are the two models of Wang, Slawinska and Giannakis (2020), Scientific Reports 10:2636.

`kaf` is kernel analog forecasting, on the distances that `kernel` defines. `lim` is the linear inverse model.
"""
