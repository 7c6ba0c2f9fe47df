"""Stage 8: the HTML report. Its tables are summed in SQL (data), drawn (figures) and laid out (page)."""
