"""Speed and memory, each beside its baseline. The fields are synthetic, so nothing here says anything about skill."""
