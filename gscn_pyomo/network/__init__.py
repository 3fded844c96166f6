"""The data of a network, its checks, readers, writers and generator. No Pyomo here."""
