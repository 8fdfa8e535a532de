"""A stand-in for a real simulator: the heat that a house loses, in watts.

Usage: python house.py POINTS VALUES
"""

import csv
import sys
from pathlib import Path


def heat_loss(house: dict[str, float]) -> float:
    """Add up the walls, the windows and the draught, less the sun and the people."""
    chill = 20 - house["outdoor temperature"]
    walls = 180 * chill / (0.4 + house["insulation"] / 0.04)
    windows = house["window area"] * house["glazing U"] * chill
    draught = 900 * house["leak area"] * house["wind speed"] ** 1.5
    sun = 0.2 * house["sunshine"] * house["window area"]
    return walls + windows + draught - sun - 80 * house["occupants"]


points, values = map(Path, sys.argv[1:])
with points.open(encoding="utf-8") as source, values.open("w") as target:
    print("id,y", file=target)
    for row in csv.DictReader(source):
        loss = heat_loss({name: float(cell) for name, cell in row.items()})
        print(f"{row['id']},{loss:.6g}", file=target)
