"""Networks as other modellers would write them in Pyomo."""
