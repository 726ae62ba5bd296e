"""Comparisons as people read them: text, LaTeX, figures and a page."""
