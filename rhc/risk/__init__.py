"""Mean flows, variance, the objective and its derivatives."""
