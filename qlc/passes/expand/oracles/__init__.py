"""The ways to make reversible gates of a Boolean function."""
