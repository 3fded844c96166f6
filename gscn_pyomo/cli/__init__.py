"""The `gscn` command."""
