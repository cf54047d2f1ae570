"""The weights ŵ of the scheme's implicit part, which is stable if L(ŵ) bounds L(w cos δ).

A negative w does not bound w cos δ, and 0 does. But a transformer's star leaves a negative edge
beside positive ones that nearly cancel it at a lightly loaded winding. Changing that edge alone
would shake the winding with the flow between the other two, so all of them are scaled alike.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from rhc.arrays import Floats, Ints
from rhc.grid.edges import Edges
from rhc.grid.laplacian import factorise
from rhc.grid.network import Network

# The angle between two windings up to which the step is sure to be stable: that of several times a
# transformer's rating. A scale that covered 90° would slow a winding until it resonated.
_WIDEST = np.radians(30.0)


def implicit_weights(network: Network) -> Floats:
    """In MW/rad, by edge."""
    edges, weights = network.edges, np.maximum(network.edges.weight, 0.0)
    for mesh in _meshes(network):
        nodes, ends = np.unique([edges.tail[mesh], edges.head[mesh]], return_inverse=True)
        tail, head = ends.reshape(2, -1)
        own = Edges(tail, head, edges.weight[mesh], edges.shift[mesh])
        if (scale := _least_scale(own, len(nodes))) is not None:
            weights[mesh] = scale * own.weight
    return weights


def _least_scale(mesh: Edges, size: int) -> float | None:
    """The least a for which a L(w) bounds L(w cos δ), or None if the mesh alone is unstable."""
    if (solve := factorise(mesh, mesh.weight, size)) is None:
        return None
    lost = np.sqrt(np.maximum(-mesh.weight, 0.0) * (1 - np.cos(_WIDEST)))
    pulls = mesh.outflow(sparse.diags_array(lost).tocsc()[:, lost > 0].toarray(), size)[1:]
    return 1 + float(np.linalg.eigvalsh(pulls.T @ solve(pulls))[-1])


def _meshes(network: Network) -> list[Ints]:
    """The connected groups of equivalent edges that have a negative one."""
    edges = network.edges
    equivalent = np.setdiff1d(np.arange(len(edges)), network.reduction.survivor)
    ends = edges.tail[equivalent], edges.head[equivalent]
    graph = sparse.coo_array((np.ones(len(equivalent)), ends), (network.size,) * 2)
    group = connected_components(graph, directed=False)[1][ends[0]]
    return [equivalent[group == each] for each in np.unique(group[edges.weight[equivalent] < 0])]
