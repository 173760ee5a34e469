"""Adapters, which translate each way of stating trials into `TrialRows` and decide nothing."""
