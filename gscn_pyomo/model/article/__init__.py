"""The article's three stages, under the names of docs/model.md."""
