"""Run seeded random cases through both wraps, resolve, repair, simplify and sweep; libigl judges.

Each case runs with bounds checks on, in a process that is killed if it takes too long.
"""

import argparse
import gc
import math
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")

import damage
import oracle
import shapes

import wrapbench as wb

Random = np.random.Generator
MAX_FACES = 60_000  # keeps the judge quick; a LimitError counts as refused, not as passed
SLOWEST = 20  # times the median CPU time of the repairs with half to twice as many faces
TIMES: list[tuple[int, float]] = []  # the faces and CPU seconds of the present case's repair


def broken(random: Random) -> tuple[Any, Any]:
    return shapes.relocated(random, shapes.mangled(random, shapes.random_solids(random)))


def lengths(
    random: Random, shape: tuple[Any, Any], least: float = 0.02, most: float = 2.0
) -> dict[str, Any]:
    points = shape[0][shape[1]].reshape(-1, 3)
    diagonal = math.dist(points.min(axis=0), points.max(axis=0)) or np.abs(points).max() or 1.0
    alpha = diagonal * math.exp(random.uniform(math.log(least), math.log(most)))
    offset = alpha * 10 ** random.uniform(-2.5, 0.7 if most > 1 else -0.5)
    return {"alpha": alpha, "offset": offset, "max_faces": MAX_FACES}


def saved(mesh: Any) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        wb.write(mesh, Path(folder, "mesh.stl"))
        return wb.read(Path(folder, "mesh.stl"))


def judged(wrap: Any, shape: tuple[Any, Any], inside: bool = True) -> list[str]:
    faults = oracle.wrap_faults(wrap, shape, inside)
    if not wb.check(wrap, **{"encloses" if inside else "avoids": shape}).ok:
        faults.append("check refuses it")
    if not all(map(np.array_equal, oracle.arrays(saved(wrap)), oracle.arrays(wrap))):
        faults.append("changed by saving")
    return faults


def delaunay(random: Random) -> list[str]:
    shape = broken(random)
    options = lengths(random, shape)
    wrap = wb.alpha_wrap(shape, **options)
    off = np.abs(wrap["Distance"] / options["offset"] - 1).max() > 0.01
    return judged(wrap, shape) + ["off the offset surface"] * int(
        off or wrap.field_data["Status"][0] != "OK"
    )


def patches(random: Random) -> list[str]:
    """Finely wrapped, so that there are creases and borders to keep."""
    shape = broken(random)
    mesh, method = shapes.poly(shape), random.choice(["delaunay", "octree"])
    mesh.cell_data["PatchId"] = np.arange(mesh.n_cells) // random.integers(1, 40) % 3
    mesh.field_data["PatchNames"] = ["a", "b", "c"]
    return judged(wb.alpha_wrap(mesh, method=method, **lengths(random, shape, 0.015, 0.08)), shape)


def octree(random: Random) -> list[str]:
    shape = broken(random)
    return judged(wb.alpha_wrap(shape, method="octree", **lengths(random, shape)), shape)


def seeds(random: Random) -> list[str]:
    clutter = shapes.placed(shapes.mangled(random, shapes.random_solids(random)), 1.0, 2.0)
    room = shapes.box((-4, -4, -4), (4, 4, 4)) if random.random() < 0.5 else shapes.sphere(2, 6)
    starts = random.uniform(-3, -1, (3, 3))
    points, faces = shapes.relocated(random, shapes.join(room, clutter, shapes.triangles(starts)))
    shape, method = (points, faces[:-1]), random.choice(["delaunay", "octree"])
    options = lengths(random, shape, 0.015, 0.06)
    wrap = wb.alpha_wrap(shape, seeds=points[-random.integers(1, 4) :], method=method, **options)
    return judged(wrap, shape, inside=False)


def gaps(random: Random) -> list[str]:
    """A holed ball with clutter round it, and `gap`, `inside`, or `gap` with a seed."""
    hole, centre = random.uniform(0.15, 0.6), random.uniform(-0.1, 0.1, (3, 3))
    ball = shapes.holed_sphere(hole, 3, random.normal(size=3))
    clutter = shapes.placed(shapes.mangled(random, shapes.random_solids(random)), 0.4, 1.2)
    points, faces = shapes.relocated(random, shapes.join(ball, clutter, shapes.triangles(centre)))
    shape, point = (points, faces[:-1]), points[-1:]
    gap = 0.45 * math.dist(points[: len(ball[0])].min(axis=0), points[: len(ball[0])].max(axis=0))
    chosen = [{"gap": gap}, {"inside": point}, {"gap": gap, "seeds": point}][random.integers(3)]
    method, options = random.choice(["delaunay", "octree"]), lengths(random, shape, 0.015, 0.04)
    wrap = wb.alpha_wrap(shape, method=method, **chosen, **options)
    dry = oracle.windings(point, wrap)[0] > 0.5
    return judged(wrap, shape, inside="seeds" not in chosen) + ["not sealed"] * (not dry)


def simplify(random: Random) -> list[str]:
    shape = broken(random)
    options = lengths(random, shape, 0.03)
    wrap = wb.alpha_wrap(shape, method=random.choice(["delaunay", "octree"]), **options)
    tolerance = options["alpha"] * 10 ** random.uniform(-2, 0.5) if random.random() < 0.7 else None
    n_faces = None if tolerance else int(random.integers(4, 300))
    coarse = wb.simplify(wrap, encloses=shape, tolerance=tolerance, n_faces=n_faces)
    strays = (
        tolerance and oracle.distances(oracle.points_on(coarse), wrap).max() > 1.001 * tolerance
    )
    return judged(coarse, shape) + ["past the tolerance"] * bool(strays)


def sweep(random: Random) -> list[str]:
    """The part must be enclosed at both poses and halfway."""
    shape = shapes.mangled(random, shapes.random_solids(random))
    options, pose = lengths(random, shape, 0.06, 0.3), np.eye(4)
    pose[:3, 3] = shift = random.normal(size=3) * options["alpha"] * 3
    gap = 4 * options["alpha"] if random.random() < 0.5 else None
    wrap = wb.swept_volume(shape, [np.eye(4), pose], alpha=options["alpha"], gap=gap)
    return judged(wrap, shapes.join(*(shapes.placed(shape, 1, t * shift) for t in (0, 0.5, 1))))


def layers(random: Random) -> list[str]:
    """Sheets that are coplanar but for rounding. If their pieces multiply, it runs out of time."""
    shape = shapes.panels(int(random.integers(2, 7)), random.choice(["double", "single"]))
    return oracle.surface_faults(wb.resolve_self_intersections(shape, mode="cut"))


def cut(random: Random) -> list[str]:
    shape = broken(random)
    mesh = wb.resolve_self_intersections(shape, mode="cut")
    faults = oracle.surface_faults(mesh) + [
        f"saved: {f}" for f in oracle.surface_faults(saved(mesh))
    ]
    points, faces = oracle.arrays(shape)
    side = np.ptp(points, axis=0).max()
    a, b, c = ((points - points[0]) / side)[faces].transpose(1, 0, 2)
    wide = np.linalg.norm(np.cross(b - a, c - a), axis=1) > 1e-3
    if (
        wide.any()
        and oracle.distances(oracle.points_on((points, faces[wide])), mesh).max() > 2e-4 * side
    ):
        faults.append("surface lost")
    return faults


def solid(random: Random) -> list[str]:
    shape = shapes.relocated(random, shapes.random_solids(random))
    mesh = wb.resolve_self_intersections(shape, keep_cavities=True)
    faults = oracle.solid_faults(mesh, manifold=False)
    faults += [f"saved: {fault}" for fault in oracle.solid_faults(saved(mesh), manifold=False)]
    low, high = shape[0].min(axis=0), shape[0].max(axis=0)
    probes = random.uniform(low, high, (300, 3))
    probes = probes[oracle.distances(probes, shape) > 1e-3 * (high - low).max()]
    if not np.allclose(
        oracle.windings(probes, mesh), oracle.windings(probes, shape) > 0.5, atol=0.01
    ):
        faults.append("not the union")
    return faults


def assembly(random: Random) -> list[str]:
    """Turned boxes with flush walls, of known volume; half the time with other parts far away."""
    shape, volume, area, shells = shapes.flush_assembly(random)
    shape = shapes.stored_as(random.choice(shapes.FORMS), shape)
    alone = mesh = wb.resolve_self_intersections(shape, keep_cavities=True)
    faults = []
    if random.random() < 0.5:
        scene = shapes.join(shape, shapes.far_parts(random))
        mesh = wb.resolve_self_intersections(scene, keep_cavities=True)
        mesh = mesh.points, mesh.regular_faces[mesh["SourceCellId"] < len(shape[1])]
        if not all(map(np.array_equal, oracle.arrays(mesh), oracle.arrays(alone))):
            faults.append("changed by parts that do not touch it")
    faults += oracle.solid_faults(mesh) + [f"saved: {f}" for f in oracle.solid_faults(saved(alone))]
    report = wb.check(mesh)
    if abs(oracle.volume(mesh) / volume - 1) > 1e-5 or abs(report.area / area - 1) > 1e-4:
        found = f"volume {oracle.volume(mesh):.8g} and area {report.area:.8g}"
        faults.append(f"{found}, not {volume:.8g} and {area:.8g}")
    if report.components != shells:
        faults.append(f"{report.components} shells, not {shells}")
    if oracle.distances(alone.points, shape).max() > 1e-5 * alone.length:
        faults.append("off the given walls")
    return faults + ["TetGen refuses it"] * (
        os.environ.get("SOAK_TETGEN") == "1" and not filled(alone)
    )


def filled(mesh: Any) -> bool:
    """In a process of its own, since TetGen can abort."""
    code = (
        "import numpy, tetgen; mesh = numpy.load('mesh.npz'); "
        "tetgen.TetGen(mesh['points'], mesh['faces']).tetrahedralize(switches='pYQ')"
    )
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder, "mesh"), points=mesh.points, faces=mesh.regular_faces)
        return not subprocess.run(
            [sys.executable, "-c", code], cwd=folder, capture_output=True
        ).returncode


def open_solid(random: Random) -> list[str]:
    return oracle.surface_faults(wb.resolve_self_intersections(broken(random)))


def to_repair(random: Random) -> tuple[Any, Any]:
    """Half are furniture."""
    return shapes.furniture(random) if random.random() < 0.5 else broken(random)


def timed_repair(shape: tuple[Any, Any]) -> Any:
    start = time.process_time()
    mesh = wb.repair(shape)
    TIMES.append((len(shape[1]), time.process_time() - start))
    return mesh


def repair(random: Random) -> list[str]:
    return repair_faults(to_repair(random))


def repair_settings(random: Random) -> list[str]:
    shape = (
        to_repair(random)
        if random.random() < 0.5
        else damage.broken(random.choice(damage.KINDS), random)[0]
    )
    options = {"voids": random.choice(["keep", "fill"]), "name_caps": random.random() < 0.5}
    for name in ("gap", "crack"):
        options[name] = random.choice([None, 0, f"{10 ** random.uniform(-2, 2)}%"])
    mesh = wb.repair(shape, **options)
    faults = oracle.repair_faults(mesh, shape)
    has_voids = options["voids"] == "fill" and "KeptVoidVolumes" in mesh.field_data
    return faults + ["keeps a void"] * has_voids


def restore(random: Random) -> list[str]:
    """A solid is damaged, and must come back with its volume, shells and genus."""
    kind = random.choice(damage.KINDS)
    return [f"{kind.__name__}: {fault}" for fault in repair_faults(*damage.broken(kind, random))]


def repair_faults(shape: tuple[Any, Any], right: tuple[Any, Any] | None = None) -> list[str]:
    """A refusal counts as a fault, and so does having to wrap a whole part."""
    try:
        mesh = timed_repair(shape)
    except wb.WrapbenchError as error:
        return [f"refused: {error}"]
    faults = oracle.repair_faults(mesh, shape)
    faults += damage.shape_faults(mesh, right) if right else []
    faults += [f"saved: {fault}" for fault in oracle.solid_faults(saved(mesh))]
    if os.environ.get("SOAK_TETGEN") == "1" and not filled(mesh):
        faults.append("TetGen refuses it")
    return faults + ["wrapped a whole part"] * bool(mesh.field_data["WrappedParts"][0])


def saving(random: Random) -> list[str]:
    """A repair is converted, put on a print bed and saved. Each file must be valid."""
    shape = shapes.mangled(random, shapes.random_solids(random))
    mesh = wb.repair(shapes.rotated(shape, int(random.integers(1000))))
    mesh.field_data.update({"Units": [random.choice(["in", "cm", "m"])], "UpAxis": ["y"]})
    mesh = wb.convert(mesh, unit="mm", up="z")
    faults = [f"converted: {fault}" for fault in oracle.solid_faults(mesh)]
    placed = mesh.translate(mesh.length * random.uniform(0, 20, 3))
    mesh = placed if wb.check(placed).ok else mesh
    with tempfile.TemporaryDirectory() as folder:
        for suffix in (".3mf", ".glb", ".stl"):
            wb.write(mesh, path := Path(folder, "mesh" + suffix))
            back = wb.read(path)
            if suffix == ".stl":
                back.points = back.points.astype(np.float32)
            faults += [f"{suffix}: {fault}" for fault in oracle.solid_faults(back)]
            if np.abs(np.subtract(back.bounds, mesh.bounds)).max() > 1e-4 * mesh.length:
                faults.append(f"{suffix}: moved")
    return faults


KINDS = (
    delaunay,
    octree,
    cut,
    patches,
    solid,
    seeds,
    gaps,
    simplify,
    open_solid,
    assembly,
    repair,
    repair_settings,
    restore,
    sweep,
    layers,
    saving,
)


def run_case(name: str, seed: int) -> tuple[str, str]:
    """The outcome, which is passed, refused or FAILED, and why."""
    try:
        faults = globals()[name](np.random.default_rng(seed))
    except wb.WrapbenchError as error:
        return "refused", str(error)
    except Exception:
        return "FAILED", traceback.format_exc(limit=-3)
    return "FAILED" if faults else "passed", "; ".join(faults)


def serve(pipe: Connection, names: list[str]) -> None:
    warnings.simplefilter("error", RuntimeWarning)
    warnings.simplefilter("ignore", wb.WrapbenchWarning)
    for seed in range(2 * len(KINDS)):  # compiles, outside of any case's time
        run_case(names[seed % len(names)], seed)
    gc.freeze()  # or else some case pays for a sweep over all that is loaded
    pipe.send(None)
    while True:
        TIMES.clear()
        pipe.send((*run_case(*pipe.recv()), TIMES))


def too_slow(times: dict[int, tuple[int, float]]) -> int:
    """Print how the repairs' times spread, and count those that stand out."""
    sizes, seconds = np.array(list(times.values())).T
    medians = [np.median(seconds[(sizes >= size / 2) & (sizes <= 2 * size)]) for size in sizes]
    ratios, seeds = seconds / medians, list(times)
    count = int((ratios > SLOWEST).sum())
    for case in np.argsort(-ratios)[: max(count, 3)]:
        print(
            f"seed {seeds[case]}, repair of {sizes[case]:.0f} faces, {seconds[case]:.2f} s of CPU, "
            f"{ratios[case]:.1f} times the median for its size"
        )
    print(f"Median repair: {np.median(seconds):.3f} s of CPU. Over {SLOWEST} times: {count}")
    return count


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=5000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--timeout", type=float, default=120, help="seconds for one case")
    parser.add_argument("--only", nargs="+", choices=sorted({kind.__name__ for kind in KINDS}))
    parser.add_argument(
        "--tetgen", action="store_true", help="have TetGen fill assemblies and repairs"
    )
    options = parser.parse_args()
    os.environ["SOAK_TETGEN"] = str(int(options.tetgen))
    names = options.only or [kind.__name__ for kind in KINDS]
    counts: Counter[str] = Counter()
    times: dict[int, tuple[int, float]] = {}
    worker = None
    for seed in range(options.first, options.first + options.cases):
        name = names[seed % len(names)]
        if worker is None:
            pipe, far_end = multiprocessing.Pipe()
            worker = multiprocessing.Process(target=serve, args=(far_end, names), daemon=True)
            worker.start()
            far_end.close()
            pipe.recv()
        start = time.perf_counter()
        pipe.send((name, seed))
        try:
            if not pipe.poll(options.timeout):
                raise TimeoutError
            outcome, why, timed = pipe.recv()
            times.update((seed, own) for own in timed)
        except (EOFError, OSError) as error:
            outcome, why = "FAILED", "timed out" if isinstance(error, TimeoutError) else "crashed"
            worker.kill()
            worker = None
        counts[outcome] += 1
        if outcome != "passed" or time.perf_counter() - start > options.timeout / 10:
            print(
                f"seed {seed}, {name}, {time.perf_counter() - start:.1f} s, {outcome}: {why}",
                flush=True,
            )
    tally = ", ".join(f"{counts[key]} {key.lower()}" for key in ("passed", "refused", "FAILED"))
    print(f"{counts.total()} cases: {tally}")
    slow = too_slow(times) if times else 0
    return int(counts["FAILED"] + slow > 0)


if __name__ == "__main__":
    sys.exit(main())
