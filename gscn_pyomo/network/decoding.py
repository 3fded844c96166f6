def read_bytes(path): return path.read_bytes()
