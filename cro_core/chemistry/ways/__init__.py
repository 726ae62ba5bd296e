"""Ways of stepping in real variables, which a molecule can carry."""
