"""Passes from circuit to circuit: decomposition, optimisation and legalisation. `qlc/pipeline.py` has their order."""
