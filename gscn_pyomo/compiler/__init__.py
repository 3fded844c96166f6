"""Turns a Pyomo model into arrays: its matrix, presolved, and the network found in it.

In: the model's live coefficients. Out: a Layout, and the way back to the user's variables.
Invariant: whatever is recognised is implied by the model's rows, so every bound on the network holds for the model.
"""
