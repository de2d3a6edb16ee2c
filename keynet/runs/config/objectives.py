"""How to read a figure: which way is better, and which counts mean that it is not held out."""

# By the figure that counts such pieces. Each follows "N of the scored pieces".
CAVEATS = {
    "trained_on": "are training pieces, so these figures are not held out",
    "chose_epoch": "also chose the epoch or the learning rate, so these figures are optimistic",
}


def is_better_lower(figure: str) -> bool:
    return figure.endswith(("loss", "errors", "ece"))
