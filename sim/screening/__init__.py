"""Every single outage over a finished run, by distribution factors."""
