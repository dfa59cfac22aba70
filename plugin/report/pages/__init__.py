"""Each kind of result, described once for the terminal and for HTML."""
