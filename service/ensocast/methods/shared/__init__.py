"""The paper's models and the blend share these parts: samples, linear algebra, events and the forecast distribution."""
