"""What a problem and a solver declare, and how they are named and found."""
