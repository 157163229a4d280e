"""The hxprec command."""
