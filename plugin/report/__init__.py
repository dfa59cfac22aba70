"""Results as terminal text, pages, figures and spreadsheets."""
