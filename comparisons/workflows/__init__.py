"""What users call: `compare` and `tune`, and their results."""
