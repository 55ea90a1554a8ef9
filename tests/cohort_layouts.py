"""One random cohort, saved in a random combination of the ways in which laboratories keep them."""

import random
from pathlib import Path

import numpy as np
import pandas as pd
import scipy

from hpcghca import InputError
from hpcghca.inputs.network import NetworkOptions
from hpcghca.running.job import Order
from hpcghca.running.networks import NetworkLoader
from network_layouts import advised
from networks import made

NAMINGS = [
    lambda at: f"sub{at + 1:02}",
    lambda at: f"s{10**at}",
    lambda at: f"{'HC' if at else 'MS'}{at + 1:02}",
    lambda at: f"{('control', 'patient')[at % 2]}_{at // 2}",
    lambda at: "abcdefghijkl"[at] * 3,
]


def members(cohort, **options):
    """The facts of each member, by its name."""
    order = Order(NetworkOptions("", **options), [cohort], [1.0], [], False, Path("hpcghca.nc"))
    return NetworkLoader().load(order).members


def cohorts(cohort, questions=3, **options):
    """Its members; or, if it is refused, those that each piece of advice leads to."""
    try:
        return [members(cohort, **options)]
    except InputError as refusal:
        ways = list(advised(refusal)) if questions else []
        found = [x for way in ways for x in cohorts(cohort, questions - 1, **options | way)]
        assert found or not ways, refusal
        return found


def _strays(dice, nodes, subjects):
    found = {
        "age": np.arange(subjects) + 20.0,
        "xyz": np.ones((nodes, 3)),
        "affine": np.eye(4),
        "distance": np.ones((nodes, nodes)),
        "note": "scanned twice",
    }
    return {name: found[name] for name in dice.sample(list(found), dice.choice([0, 0, 1, 3]))}


def _stack(dice, matrices):
    return np.stack(list(matrices.values()), dice.randrange(3))


def _cells(dice, matrices):
    cells = np.empty(len(matrices), object)
    cells[:] = list(matrices.values())
    return {"SC": cells.reshape(dice.choice([(1, -1), (-1, 1)]))}


def _structs(dice, matrices):
    structs = np.empty(len(matrices), [("id", object), ("W", object)])
    structs[:] = list(matrices.items())
    return {"subjects": structs}


IN_NUMPY = [lambda dice, x: {"SC": _stack(dice, x)}, lambda dice, x: x]
IN_MATLAB = [*IN_NUMPY, _cells, _structs, lambda dice, x: {"study": x}]
IN_MATLAB += [lambda dice, x: {"study": {name: {"W": own} for name, own in x.items()}}]


def _sheets(dice, path, matrices):
    with pd.ExcelWriter(path, "openpyxl") as book:
        for name, matrix in matrices.items():
            pd.DataFrame(matrix).rename(index="r{}".format, columns="r{}".format).to_excel(
                book, sheet_name=name
            )


def _long_table(dice, path, matrices):
    is_numbered, column = dice.random() < 0.4, dice.choice(["subject", "participant_id", "who"])
    rows = [
        (at + 101 if is_numbered else name, f"r{a}", f"r{b}", matrix[a, b])
        for at, (name, matrix) in enumerate(matrices.items())
        for a, b in np.argwhere(matrix)
    ]
    frame = pd.DataFrame(rows, columns=[column, "source", "target", "weight"])
    frame = frame.sample(frac=1, random_state=1) if dice.random() < 0.5 else frame
    frame.iloc[:, dice.choice([[0, 1, 2, 3], [1, 2, 3, 0]])].to_csv(path, index=False)


def _writer(dice, strays):
    """It makes the same choices for each file."""
    seed, variables = dice.random(), dice.choice(IN_MATLAB)
    in_numpy = dice.choice(IN_NUMPY)

    def npy(own, path, matrices):
        with path.open("wb") as file:
            np.save(file, _stack(own, matrices))

    def npz(own, path, matrices):
        with path.open("wb") as file:
            np.savez(file, **in_numpy(own, matrices), **strays)

    def mat(own, path, matrices):
        scipy.io.savemat(path, variables(own, matrices) | strays)

    write = dice.choice([npy, npz, npz, mat, mat, mat, _sheets, _long_table])
    return lambda path, matrices: write(random.Random(seed), path, matrices)


def saved(seed, folder):
    """The members' sorted fingerprints, the options for their direction, and perhaps their names.

    Only those names can tell the subjects from a stray matrix of their size.
    """
    dice, numbers = random.Random(seed), np.random.default_rng(seed)
    nodes, is_directed = dice.choice([5, 6, 9]), dice.random() < 0.4
    subjects, name = dice.choice([2, 3, 4, nodes]), dice.choice(NAMINGS)
    matrices = {}
    for at in range(subjects):
        matrix = numbers.integers(1, 900, (nodes, nodes)) * (numbers.random((nodes, nodes)) < 0.6)
        matrix = (matrix + 7 * np.eye(nodes, k=1)) * (1 - np.eye(nodes))
        matrices[name(at)] = matrix if is_directed else matrix + matrix.T
    files, strays = dice.choice([1, 1, 2, subjects]), _strays(dice, nodes, subjects)
    write = _writer(dice, strays)
    Path(folder).mkdir()
    for at in range(files):
        write(Path(folder, f"part{at}"), dict(list(matrices.items())[at::files]))
    right = sorted(made(x, edges="directed").facts.fingerprint for x in matrices.values())
    names = ",".join(f"*{x}*" for x in matrices) if "distance" in strays else None
    return right, {"edges": "directed"} if is_directed else {}, names
