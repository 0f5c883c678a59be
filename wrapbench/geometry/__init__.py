"""Exact predicates, measures, topology, and the tree with its queries. Internal."""
