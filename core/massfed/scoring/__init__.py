"""The similarity scores in plain NumPy. A node's index computes the same, faster."""
