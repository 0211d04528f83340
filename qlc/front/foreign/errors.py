"""The error of a translation."""


class Untranslatable(Exception):
    """The circuit has something that qlc cannot express."""
