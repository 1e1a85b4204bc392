"""The OpenAPI document, made from the same declarations that serve the routes."""

from .document import document

__all__ = ["document"]
