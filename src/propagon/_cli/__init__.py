"""The `propagon` command."""
