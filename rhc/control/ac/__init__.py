"""Dispatch on the AC network: optimal power flow, and the voltages that the operator sets."""
