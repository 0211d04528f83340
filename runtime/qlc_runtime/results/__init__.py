"""Decodes the measured bits of a circuit into the values that users see, and collects them as samples."""
