"""The billing gateway service. Its public surface is its HTTP API, its config and its commands."""
