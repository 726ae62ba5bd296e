"""The experiments of Szeto, Wang and Wong."""
