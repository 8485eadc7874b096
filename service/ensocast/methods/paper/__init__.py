"""The models of Wang, Slawinska and Giannakis (2020): kernel analog forecasting (KAF) and the linear inverse model."""
