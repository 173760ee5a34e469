"""The built-in analyses, one in each file. Every module here is found by the registry."""
