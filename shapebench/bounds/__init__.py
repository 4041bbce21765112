"""Proofs about every channel that a surface can reach."""
