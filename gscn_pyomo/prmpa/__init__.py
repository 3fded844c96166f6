"""The Numba kernels of PR-MPA: arrays in, arrays out. No Pyomo and no pandas here."""
