"""`strikebook drill`: a failure under load, and an account of what survived it."""
