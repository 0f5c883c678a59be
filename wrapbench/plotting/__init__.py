"""The four panes from plain meshes, without Qt. Internal."""
