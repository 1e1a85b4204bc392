"""The neutral model, and the interface that every adapter implements."""
