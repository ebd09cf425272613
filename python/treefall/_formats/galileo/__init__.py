"""The Galileo format."""
