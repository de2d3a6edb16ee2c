"""Groups for pieces that have several artists."""

from collections.abc import Mapping, Sequence

from scipy.cluster.hierarchy import DisjointSet

from keynet.io.tables import folded


def linked_groups(artists: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """Each piece's group, from its artists. Artists who share a piece are one group, named after the first.

    A piece with no artist is left out.
    """
    spelled = {folded(name): name.strip() for name in sorted(set().union(*artists.values())) if folded(name)}
    credits = {piece: [folded(name) for name in own if folded(name)] for piece, own in artists.items()}
    linked = DisjointSet(spelled)
    for names in credits.values():
        for name in names[1:]:
            linked.merge(names[0], name)
    return {piece: spelled[min(linked.subset(names[0]))] for piece, names in credits.items() if names}
