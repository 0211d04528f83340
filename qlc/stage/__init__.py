"""From host programs to flat dynamic circuits: what is known is computed, and what is measured stays."""
