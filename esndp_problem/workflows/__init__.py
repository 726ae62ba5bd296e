"""What users call, from a scenario's files to a report: one function for each command."""
