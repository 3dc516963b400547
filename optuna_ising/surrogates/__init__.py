"""Data in, Ising model out."""
