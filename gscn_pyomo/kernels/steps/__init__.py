"""Flows at true prices, where costs come in steps."""
