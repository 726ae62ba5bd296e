"""What any plugin may use: errors, checks, files, pages and figures."""
