"""How an estimated key relates to the reference."""

from keynet.theory.key import Key

RELATIONS = ("same", "fifth_above", "fifth_below", "relative", "parallel", "other")


def relation(reference: Key | None, estimate: Key | None) -> str:
    """One of RELATIONS. None, for no key, is related to itself alone."""
    if reference is None:
        return "same" if estimate is None else "other"
    related = (
        reference,
        reference.transpose(7),
        reference.transpose(5),
        reference.relative,
        reference.parallel,
    )
    return RELATIONS[related.index(estimate)] if estimate in related else "other"
