"""The loop as users step it: by hand, or as a Gymnasium environment."""
