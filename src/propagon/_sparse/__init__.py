"""Sparse linear algebra on many vectors at once. It knows no physics."""
