"""The scheduler: commitment, storage and look-ahead, above the one-period controllers."""
