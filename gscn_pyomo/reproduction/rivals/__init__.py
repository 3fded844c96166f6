"""The algorithms that the article compares PR-MPA with, as docs/comparison.md describes them."""
