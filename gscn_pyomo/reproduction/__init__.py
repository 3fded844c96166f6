"""The article, reproduced: its algorithm as published, the rivals that it names, and their contest."""
