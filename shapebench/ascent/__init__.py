"""Local ascent on the surface, shared by solvers and by certificates that need a good H."""
