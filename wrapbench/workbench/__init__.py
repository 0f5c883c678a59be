"""The Qt application behind `wrapbench view` and `show`. Internal."""
