"""Any products, tiers, modes and periods, under the names of docs/model.md."""
