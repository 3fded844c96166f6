"""Models to and from MPS and LP files."""
