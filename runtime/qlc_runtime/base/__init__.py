"""Utilities that every layer uses: errors, arithmetic, files, seeds, memory limits, records and the trampoline."""
