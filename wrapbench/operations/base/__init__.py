"""What all operations share: sources, settings, carried arrays and summaries."""
