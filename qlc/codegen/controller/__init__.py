"""Code generation for controllers, the targets that compute with numbers: classical logic becomes statements."""
