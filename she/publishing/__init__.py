"""Making the book: its editions, its pages and its PDF."""
