"""The saved results as tables and a picture."""
