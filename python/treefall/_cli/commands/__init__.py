"""One module for each command, which it holds under its own name."""
