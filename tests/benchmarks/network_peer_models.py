"""graph-tool and ser on a network of hpcghca's: TOOL EDGES.npz STIMULUS COUPLING RECOVERY STEPS.

It prints F, its error from ten blocks of steps, and the seconds of a step. Both have three states.
"""

import sys
import time

import numpy as np

BLOCKS = 10


def graph_tool(edges, stimulus, p, recovery, steps):
    from graph_tool import Graph, openmp_set_num_threads, seed_rng
    from graph_tool.dynamics import SIRSState

    openmp_set_num_threads(1)
    seed_rng(1)
    graph = Graph(directed=False)
    graph.add_vertex(int(edges["nodes"]))
    graph.add_edge_list(np.column_stack([edges["sources"], edges["targets"]]))
    resting = graph.new_vp("int")
    state = SIRSState(graph, beta=p, gamma=1, mu=recovery, r=stimulus, s=resting)
    state.iterate_sync(steps)
    rates, seconds = [], 0.0
    for _ in range(steps):
        began = time.perf_counter()
        state.iterate_sync()
        seconds += time.perf_counter() - began
        rates.append(np.mean(state.get_state().a == 1))
    return rates, seconds / steps


def ser(edges, stimulus, threshold, recovery, steps):
    from ser import SER

    matrix = np.zeros((int(edges["nodes"]),) * 2)
    matrix[edges["sources"], edges["targets"]] = edges["weights"]
    matrix += matrix.T
    rule = {"threshold": threshold, "prob_recovery": recovery, "prob_spont_act": stimulus}
    start = {"prop_e": 0.1, "prop_s": 0.8}
    SER(n_steps=2, **rule, **start).run(adj_mat=matrix)  # compiles it
    began = time.perf_counter()
    states = SER(n_steps=2 * steps, **rule, **start).run(adj_mat=matrix)
    return (states[:, steps:] == 1).mean(axis=0), (time.perf_counter() - began) / (2 * steps)


if __name__ == "__main__":
    tool, path, *model, steps = sys.argv[1:]
    run = {"graph-tool": graph_tool, "ser": ser}[tool]
    rates, seconds = run(np.load(path), *map(float, model), int(steps))
    blocks = np.reshape(rates, (BLOCKS, -1)).mean(axis=1)
    print(blocks.mean(), blocks.std(ddof=1) / BLOCKS**0.5, seconds)
