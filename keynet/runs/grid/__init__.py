"""Many runs, and the table of their results."""
