"""The one loop from trials to a proposal, and the named samplers on it."""
