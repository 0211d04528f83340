"""Legalisation: rewrites whatever a target lacks in terms of what it has."""
