"""A town inside a large extract, beside `osmium extract` (the package osmium-tool).

python benchmarks/extracts.py [COPIES ...]

The extract is the Comoros, copied side by side 40 and 200 times.
"""

import subprocess
import sys
import tempfile
import zlib
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

from harness import CITIES, Usage, command_usage, in_fresh_process, usage_of
from printing import print_table

from data_pipeline.roads import pbf

TOWN = CITIES["comoros"]
COLUMNS, SHIFT_NANODEGREES, IDS_OF_A_COPY = 20, 3 * 10**9, 10**6
# Field numbers of the PBF format.
BLOB_TYPE, BLOB_SIZE, RAW_SIZE, ZLIB, LAT_OFFSET, LON_OFFSET = 1, 3, 2, 3, 19, 20


def number_field(number: int, value: int) -> bytes:
    """Return a field that holds one number."""
    return pbf.as_number_field(number, pbf.as_varint(value))


def write_compressed(stream: BinaryIO, block_type: bytes, content: bytes) -> None:
    """Add a block to a PBF file."""
    blob = number_field(RAW_SIZE, len(content)) + pbf.as_field(ZLIB, zlib.compress(content))
    head = pbf.as_field(BLOB_TYPE, block_type) + number_field(BLOB_SIZE, len(blob))
    stream.write(len(head).to_bytes(4, "big") + head + blob)


def write_copies(copies: int, path: Path) -> Path:
    """Write one sorted file. osmium gives each copy its ids, and a block's offsets move it."""
    one = path.with_name("one.osm.pbf")
    with path.open("wb") as nodes, ExitStack() as files:
        ways, relations = (files.enter_context(tempfile.TemporaryFile()) for _ in range(2))
        by_kind = {pbf.DENSE_NODES: nodes, pbf.WAYS: ways, pbf.RELATIONS: relations}
        for copy in range(copies):
            renumber = ["osmium", "renumber", f"--start-id={1 + copy * IDS_OF_A_COPY}", "-O"]
            output = ["-o", one, "-f", "pbf,pbf_compression=none"]
            subprocess.run([*renumber, TOWN["roads"], *output], check=True)
            north, east = (SHIFT_NANODEGREES * place for place in divmod(copy, COLUMNS))
            offsets = number_field(LAT_OFFSET, north) + number_field(LON_OFFSET, east)
            with one.open("rb") as source:
                header, *blocks = (pbf.unpack(source, x) or b"" for x in pbf.find_blobs(source))
            if not copy:
                write_compressed(nodes, pbf.HEADER, header)
            for block in blocks:
                start = next(at for n, at, _ in pbf.fields(block, 0, len(block)) if n == pbf.GROUP)
                write_compressed(by_kind[block[start] >> 3], pbf.DATA, block + offsets)
        for later in (ways, relations):
            later.seek(0)
            nodes.writelines(later)
    return path


def matrices_on(roads: Path, out: Path) -> tuple[Usage, list[bytes]]:
    """Return what `hazvrp matrices` takes, and its matrices."""
    flags = [part for name, x in (TOWN | {"roads": roads}).items() for part in (f"--{name}", x)]
    usage = command_usage(["matrices", *flags], out)
    return usage, [(out / name).read_bytes() for name in ("normal.csv", "failed.csv")]


def study_rectangle() -> str:
    """Return the rectangle that the study needs, as osmium takes it."""
    from data_pipeline.stops import read_stops
    from hazvrp_geo.town.area import points_of, rectangle_to_read

    return ",".join(map(str, rectangle_to_read(points_of(read_stops(TOWN["stops"]), None))))


def cells(usage: Usage) -> list[str]:
    """Return the seconds, CPU seconds and peak MB."""
    return [f"{usage.seconds:.1f}", f"{usage.cpu_seconds:.1f}", f"{usage.peak_mb:,.0f}"]


def main() -> None:
    """Print the town's own file, and then each large one beside osmium."""
    # A program's peak memory starts at that of its parent, so this process stays small.
    box = in_fresh_process(study_rectangle)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        # The first run of each kind compiles.
        matrices_on(write_copies(4, folder / "large.osm.pbf"), folder / "warm")
        usage, expected = matrices_on(write_copies(1, folder / "own.osm.pbf"), folder / "own")
        rows = [["`matrices` on the town's own file", *cells(usage)]]
        for copies in map(int, sys.argv[1:] or (40, 200)):
            large = write_copies(copies, folder / "large.osm.pbf")
            usage, found = matrices_on(large, folder / f"large-{copies}")
            if found != expected:
                raise SystemExit("The matrices differ from those of the town's own file.")
            peer = usage_of(["osmium", "extract", "-b", box, large, "-O", "-o", folder / "cut.pbf"])
            if peer.status:
                raise SystemExit("osmium extract failed.")
            size = f"{large.stat().st_size / 1e6:,.0f} MB"
            rows.append([f"`matrices` on {size}", *cells(usage)])
            rows.append([f"`osmium extract` on {size}", *cells(peer)])
    print_table(["Job", "Seconds", "CPU seconds", "Peak MB"], rows)


if __name__ == "__main__":
    main()
