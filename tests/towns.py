"""Small made-up scenarios of format 2."""

import numpy as np

from tests.support import one_pair


def grid_town(seed=0, size=4, is_even=False):
    """Two-way streets between numbered junctions. Even blocks give many routes of one length."""
    rng = np.random.default_rng(seed)
    nodes = np.arange(1, size * size + 1).reshape(size, size)
    tail, head = (
        np.r_[nodes[:, :-1].flat, nodes[:-1].flat],
        np.r_[nodes[:, 1:].flat, nodes[1:].flat],
    )
    count = len(tail)
    links = {"id": [f"{a}-{b}" for a, b in zip(tail, head, strict=True)], "from": tail, "to": head}
    links |= {"length": np.ones(count) if is_even else rng.uniform(0.6, 1.6, count)}
    links |= {"speed": rng.choice([45, 60, 80], count), "capacity": rng.uniform(500, 1200, count)}
    links |= {"two_way": [True] * count, "residents": rng.integers(50, 400, count)}
    network = {"links": links, "length_unit": "km", "speed_unit": "km/h", "centroids": "none"}
    projects = {"kind": "add-lane", "budget": 5000}
    return {"format": 2, "network": network, "projects": projects, "costs": {"model": "current"}}


def random_trips(seed, total, n_nodes=16, share=0.25):
    rng = np.random.default_rng(seed)
    origin, destination = np.nonzero(rng.random((n_nodes, n_nodes)) < share)
    volume = rng.random(len(origin))
    return {
        "origin": origin + 1,
        "destination": destination + 1,
        "trips": volume * total / volume.sum(),
    }


def two_classes(seed=0, elasticity=0.0):
    cars = {"name": "car", "trips": random_trips(seed, 7000), "elasticity": elasticity}
    trucks = {"name": "truck", "trips": random_trips(seed + 100, 600), "pce": 2.5}
    return [cars, trucks | {"elasticity": elasticity / 2}]


TURNS = [
    {"from_link": "1-2", "to_link": "2-6", "seconds": "banned"},
    {"from_link": "6-7", "to_link": "7-11", "seconds": 25},
    {"from_link": "6-10", "to_link": "10-11", "seconds": 15},
    {"from_link": "5-6", "to_link": "6-7", "seconds": 10},
]
PERIODS = [
    {"name": "peak", "hours_per_year": 900},
    {"name": "night", "hours_per_year": 2900, "demand": 0.3, "background": 0.2},
]


def full_town(seed=0, is_even=False):
    """With every feature of the traffic model."""
    town = grid_town(seed, is_even=is_even)
    links, rng = town["network"]["links"], np.random.default_rng(seed)
    count = len(links["id"])
    links |= {"delay_function": rng.choice(["bpr", "conical", "akcelik"], count, p=[0.5, 0.3, 0.2])}
    links |= {"preload": rng.choice([0, 120], count), "toll": rng.choice([0, 0, 0.3], count)}
    town["network"]["turns"] = TURNS
    town["classes"], town["periods"] = two_classes(seed, -0.6), PERIODS
    town["classes"][1]["closed_links"] = ["6-7"]
    return town


def one_street(flows, kmh, both_ways=False, **costs):
    """A km that never congests, with 100 residents at 10 m, and a class for each fleet."""
    links = {"from": [1], "to": [2], "length": [1], "speed": [kmh], "capacity": [1e12]}
    links |= {"two_way": [True], "residents": [100]}
    classes = [{"name": name, "fleet": name, "trips": one_pair(n)} for name, n in flows.items()]
    for own in classes if both_ways else ():
        own["trips"] = {"origin": [1, 2], "destination": [2, 1], "trips": own["trips"]["trips"] * 2}
    return {
        "network": {"links": links, "length_unit": "km", "speed_unit": "km/h"},
        "classes": classes,
        "projects": {"kind": "add-lane", "budget": 1800 * 60 / kmh + 1, "levels": 2},
        "costs": {"model": "current", "noise": {"distance_m": 10}} | costs,
    }
