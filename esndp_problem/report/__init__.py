"""Results as people read them: words, tables, maps and pages."""
