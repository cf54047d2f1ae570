"""The page of an outage screen."""
