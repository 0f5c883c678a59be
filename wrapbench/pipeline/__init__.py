"""Only `accessor`: installed packages name that module as an entry point."""
