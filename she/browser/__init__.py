"""What runs in a reader's browser: a notebook's cells, and the HTML that shows their results."""
