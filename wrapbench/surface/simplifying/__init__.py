"""Fewer faces by collapsing edges, in the order of their quadric error."""
