"""Many runs: a base case, its variants and their replicas, run anywhere and compared."""
