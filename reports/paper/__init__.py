"""The page that sets the paper's example beside our own working of it."""
