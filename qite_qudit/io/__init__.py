"""Graph and partition files, a module per format."""
