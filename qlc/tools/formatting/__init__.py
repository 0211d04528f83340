"""`qlc fmt`: the source formatter. It has one style and no options."""
