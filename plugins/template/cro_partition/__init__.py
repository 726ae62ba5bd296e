"""Split weights into two teams of equal size and nearly equal weight."""
