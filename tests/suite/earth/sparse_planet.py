"""Writes a PMTiles file whose zoom 12 has tiles all over the earth, and so many directories, with PyPI's `pmtiles`.

The arguments are a picture, which serves for every tile, and the file to write.
"""

import sys
from pathlib import Path

from pmtiles.tile import Compression, TileType, zxy_to_tileid
from pmtiles.writer import Writer

picture = Path(sys.argv[1]).read_bytes()
first = zxy_to_tileid(12, 0, 0)
wanted = zxy_to_tileid(12, 2050, 2045)
# Uneven steps keep the directory from packing into its root.
numbers = {first + 160 * step + step * step % 151 for step in range(100_000)} | {wanted}
with open(sys.argv[2], "wb") as target:
    writer = Writer(target)
    for number in sorted(numbers):
        writer.write_tile(number, picture + bytes(number % 97))
    writer.finalize({"tile_type": TileType.PNG, "tile_compression": Compression.NONE}, {})
