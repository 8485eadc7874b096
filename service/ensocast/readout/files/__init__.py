"""These modules write forecasts in the forms that other programs open: tables, arrays, a feed and pictures."""
