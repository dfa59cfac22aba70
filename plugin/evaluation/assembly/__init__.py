"""The one pipeline of every model with parts: source, deviations, placement, measures."""
