"""The two methods of wrapping, and what they share: local sizes, gaps and caps. Internal."""
