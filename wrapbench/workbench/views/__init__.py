"""The panes, their camera and section, and what is drawn over them."""
