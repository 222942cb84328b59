"""Fits for a real rod, which may lose heat, start warm, or have a mean source or a wrong clock."""
