def main = H 0
