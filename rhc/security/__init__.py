"""How far a dispatch is from each way of failing, after any one outage."""
