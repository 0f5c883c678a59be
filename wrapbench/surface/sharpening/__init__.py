"""Making a valid wrap follow the creases and patch borders of its input."""
