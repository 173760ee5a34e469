"""How often each test errs, on simulated experiments with known truth."""
