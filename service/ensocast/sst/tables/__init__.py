"""Reading tables of text: heat content, observed indices and other systems' forecasts."""
