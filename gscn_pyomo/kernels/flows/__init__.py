"""The flows of a design whose sites are given."""
