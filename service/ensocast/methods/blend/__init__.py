"""The blend is the model that is served by default. Its modules are best read in this order:

1. `state` turns a month of SST into a short vector, the state, whose axis is called `entry` in shapes.
2. `seasonal` is the first member. It forecasts the state by autoregressions that have an annual cycle.
3. `heat_content` gives those autoregressions the subsurface heat content, and estimates it where it is missing or late.
4. `component_kaf` is the second member. It forecasts the state from analogs. Its name among the members is "kaf",
   but it is not the model "kaf" that users can ask for. That is the paper's KAF, in `methods.paper`.
5. `patterns` reads the indices and the maps from a forecast of the state.
6. `mixture` fits all of these, and mixes the two members' forecasts with a weight for each lead.

That gives the mean forecast. Its spread is made from hindcast errors, as `methods.shared.distribution` explains.
"""
