"""Yorlet. Its documentation leaves much open: comments say what is inferred and what is unknown."""
