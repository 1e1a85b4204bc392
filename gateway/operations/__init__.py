"""Running each write exactly once: record it, send it, and settle it if its reply is lost."""
