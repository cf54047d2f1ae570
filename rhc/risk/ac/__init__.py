"""The risk of a dispatch on the AC network: σ and the bounds of angles, MVA and voltages."""
