"""The two side panels: how to make a solid on the left, and what is known on the right."""
