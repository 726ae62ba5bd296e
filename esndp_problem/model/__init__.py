"""The network, its demand, projects and the scenario: plain data, with no files."""
