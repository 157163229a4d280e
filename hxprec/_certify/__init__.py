"""Proven enclosures in ball arithmetic."""
