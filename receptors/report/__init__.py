"""Stage 8: the HTML report. A result is summed (data), drawn (figures) and laid out (page)."""
