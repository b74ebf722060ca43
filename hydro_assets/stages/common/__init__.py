"""Glue and declarations that several stages share."""
