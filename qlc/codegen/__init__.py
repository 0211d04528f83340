"""Code generation: qubit allocation, layout and routing, the choice among candidate circuits, and the emitters."""
