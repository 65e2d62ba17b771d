"""The outline of the land, from the TopoJSON file beside this one."""

import json
from importlib.resources import files

import numpy as np


def land() -> list[list[list[float]]]:
    """Closed rings of [longitude, latitude], within ±180°. A lake winds the other way from its shore."""
    topology = json.loads(files(__package__).joinpath("land-110m.json").read_bytes())
    scale, origin = (topology["transform"][key] for key in ("scale", "translate"))
    arcs = [np.cumsum(arc, axis=0) * scale + origin for arc in topology["arcs"]]
    rings = []
    for polygon in topology["objects"]["land"]["geometries"][0]["arcs"]:
        for indices in polygon:
            ring = np.vstack([arcs[index] if index >= 0 else arcs[~index][::-1] for index in indices])
            ring[:, 0] = np.unwrap(ring[:, 0], period=360)
            if abs(ring[-1, 0] - ring[0, 0]) > 180:  # Antarctica goes round the world
                ring = np.vstack([ring, [ring[-1, 0], -90], [ring[0, 0], -90], ring[0]])
            for turn in (-360, 0, 360):
                part = np.clip(ring + np.array([turn, 0]), [-180, -90], [180, 90]).round(2)
                if np.ptp(part[:, 0]) > 0:
                    # Of a run of points pressed against the date line, the two ends are enough.
                    edge = np.abs(part[:, 0]) == 180
                    idle = edge[1:-1] & (part[:-2, 0] == part[1:-1, 0]) & (part[2:, 0] == part[1:-1, 0])
                    rings.append(part[~np.pad(idle, 1)].tolist())
    return rings
