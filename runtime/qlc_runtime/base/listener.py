"""Who is told how a run is going."""


class Listener:
    """This one hears nothing."""

    def note(self, text: str) -> None:
        pass

    def progress(self, done: float, detail: str) -> None:
        """`done` is the fraction of the shots, or of the probability, that has finished."""
