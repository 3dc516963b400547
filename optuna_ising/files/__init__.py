"""Reading and writing users' matrices."""
