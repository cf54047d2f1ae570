"""The simulation: for each horizon, forecast, decide, apply and record."""
