"""Small configurations, each of which tests one thing that the importer assumes of Smoldyn."""

import itertools


def system(lines: str, stop: float = 1, step: float = 0.002, dim: int = 3) -> str:
    boundaries = "".join(f"boundaries {axis} -2 2\n" for axis in "xyz"[:dim])
    head = f"dim {dim}\n{boundaries}time_start 0\ntime_stop {stop}\ntime_step {step}\n"
    return head + "species A B C R\n" + lines.replace("; ", "\n") + "\n"


def cell(panels: str, lines: str = "", dim: int = 3) -> str:
    """A reflecting surface `s` around the compartment `c`."""
    return (
        f"start_surface s; action all both reflect; {lines}{'; ' * bool(lines)}{panels}; "
        f"end_surface; start_compartment c; surface s; point{' 0' * dim}; end_compartment"
    )


def box(half: float, inward: bool = True, dim: int = 3) -> str:
    panels = []
    for axis, side in itertools.product(range(dim), (0, 1)):
        corner = [half if k == axis and side else -half for k in range(dim)]
        numbers = " ".join(map(str, corner + [2 * half] * (dim - 1)))
        panels.append(f"panel rect {'+-'[side == inward]}{axis} {numbers} r{axis}{side}")
    return "; ".join(panels)


def octahedron(outward: bool) -> str:
    panels = []
    for x, y, z in itertools.product((-1.5, 1.5), repeat=3):
        corners = [f"{x} 0 0", f"0 {y} 0", f"0 0 {z}"]
        panels.append(f"panel tri {' '.join(corners[:: 1 if (x * y * z > 0) == outward else -1])}")
    return "; ".join(panels)


SPHERE = "panel sph 0 0 0 1.5 9 9"
SHAPES = {
    "sphere": SPHERE,
    "halves": "panel hemi 0 0 0 -1 0 0 1 9 9; panel hemi 0 0 0 -1 0 0 -1 9 9",
    "capsule": "panel cyl -1 0 0 1 0 0 -0.8 9 9; panel hemi -1 0 0 -0.8 1 0 0 9 9; "
    "panel hemi 1 0 0 -0.8 -1 0 0 9 9",
    "mixed_capsule": "panel cyl -1 0 0 1 0 0 0.8 9 9; panel hemi -1 0 0 -0.8 1 0 0 9 9; "
    "panel hemi 1 0 0 -0.8 -1 0 0 9 9",
    "cylinder": "panel cyl -1 0 0 1 0 0 1 9 9; panel disk -1 0 0 1 -1 0 0 9; "
    "panel disk 1 0 0 1 1 0 0 9",
    "walls": box(2),
    "box": f"{box(1, inward=False)}; panel sph 0 0 0 1.9 9 9",
    "mesh": octahedron(outward=True),
}
FREE = "difc all 1"
# A sticks from the front and B from the back, so the counts show which side is which.
STICKING = "rate A fsoln front 0.5; rate A front fsoln 1; rate B bsoln up 0.3; rate B up down 2"
PAIR = f"{FREE}; {cell(SPHERE)}; compartment_mol 1000 A c; surface_mol 500 R(up) s all all"
PROBES = {
    f"front_of_{name}": system(
        f"{FREE}; {cell(panels, STICKING)}; compartment_mol 1000 A c; compartment_mol 1000 B c"
    )
    for name, panels in SHAPES.items()
} | {
    "bound_partner": system(f"{PAIR}; reaction r A(bsoln) + R(up) -> C(up) 0.02"),
    "mobile_partner": system(f"{PAIR}; difc R(up) 1; reaction r A(bsoln) + R(up) -> C(up) 0.02"),
    "like_partner": system(
        f"{PAIR}; surface_mol 200 A(up) s all all; reaction r A(bsoln) + A(up) -> C(up) 0.01"
    ),
    "reversible_partner": system(
        f"{PAIR}; reaction r A(bsoln) + R(up) <-> C(up) 0.1 8", stop=0.4, step=0.0002
    ),
    "product_sides": system(
        f"{FREE}; {cell(SPHERE, 'rate B bsoln fsoln 1 empty; rate C bsoln fsoln 1 empty')}; "
        "surface_mol 1000 R(up) s all all; reaction r R(up) -> B(bsoln) + C 3"
    ),
    "bound_pair": system(
        f"difc all(up) 0.1; {cell(SPHERE)}; surface_mol 400 A(up) s all all; "
        "surface_mol 400 B(up) s all all; reaction r A(up) + B(up) -> C(up) 0.002"
    ),
    "reversible_bound_pair": system(
        f"difc all(up) 0.5; {cell(SPHERE)}; surface_mol 400 C(up) s all all; "
        "reaction r A(up) + B(up) <-> C(up) 0.01 5; product_placement rrev unbindrad 0.05"
    ),
    "reversible_pair_in_2d": system(
        f"{FREE}; {cell(box(2, dim=2), dim=2)}; mol 300 C u u; reaction r A + B <-> C 0.01 10",
        dim=2,
    ),
    "permeation": system(
        f"{FREE}; {cell(box(2))}; start_surface m; rate A fsoln bsoln 2; rate A bsoln fsoln 0.5; "
        "action B both reflect; rate B fsoln bsoln 1 C; action C both reflect; "
        "panel sph 0 0 0 1.2 9 9; end_surface; "
        "mol 1500 A u u u; mol 1500 B u u u"
    ),
    "sources": system(
        f"{FREE}; {cell(SPHERE)}; boxsize 0.4; reaction compartment=c made 0 -> B 50; "
        "reaction surface=s flux 0 -> A(bsoln) 30; reaction surface=s insertion 0 -> R(up) 20; "
        "reaction compartment=c lost A -> C 2"
    ),
    "jumps": system(
        f"{FREE}; start_surface s; action all both jump; {box(2)}; "
        + "".join(f"jump r{axis}0 front <-> r{axis}1 front; " for axis in range(3))
        + "end_surface; mol 2000 A 1.8 0 0"
    ),
    "absorption": system(
        f"{FREE}; {cell(SPHERE, 'action A back absorb; rate B bsoln fsoln 0.5 empty')}; "
        "compartment_mol 1000 A c; compartment_mol 1000 B c",
        stop=0.1,
        step=0.0001,
    ),
}
