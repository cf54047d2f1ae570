"""The plant: the nonlinear stochastic swing equations, and what is measured on them."""
