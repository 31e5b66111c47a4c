"""Seeded Smoldyn configurations that mix the syntax which the importer reads.

Each runs for 200 steps in a periodic cube. Half have only reactions of order 0 and 1, written in
many ways, and half have a pair that reacts, in a dilute box.
"""

from random import Random

STEPS = 200
_NAMES = ["r", "r_1", "r_2", "bind", "unbind", "k1", "k11", "s", "s_1"]
_EXPRESSIONS = [
    *("{}", "{}", "({})", "{}*2^-1^2*2", "{}*1e-1*5+5", "{}/2*[v-1]", "{}*2^v^0/2", "{}*2-{}"),
    *("1e-1*{}*10", "-{}*-2+1", "sqrt({}*{})", "{}*7%3", "{}+1e-1*2+3", "pow({},1)", "{}*K/2"),
]


def generate(seed: int) -> str:
    random = Random(seed)
    units = random.choice(["", "", "units um ms", "working_units um ms\nunits um ms", "units um"])
    body = _pair(random) if seed % 2 else _linear(random, bool(units))
    lines = [units, "dim 3", *(f"boundaries {axis} 0 40 p" for axis in "xyz")]
    lines += ["species A B C D", "difc all 1", "define K 2", "variable v = 3", "time_start 0"]
    lines += ["time_step 0.01", f"time_stop {STEPS * 0.01 + 0.005}", *body]
    return "\n".join(lines) + "\n"


def _linear(random: Random, has_units: bool) -> list[str]:
    lines = [f"mol {random.choice(['4000', 'K*2000', '4e3'])} {name} u u u" for name in "AB"]
    for name in random.sample(_NAMES, random.randint(2, 5)):
        equation = random.choice(["A -> B", "A -> B", "A -> C", "B -> A", "B -> 0", "A -> A + D"])
        rate = random.choice(_EXPRESSIONS).replace("{}", random.choice(["0.2", "0.5", "3e-1"]))
        block = random.choice(
            [
                [f"reaction {name} {equation} {rate}"],
                [f"reaction {name} {equation} {rate}", f"reaction_multiplicity {name} 2"],
                [f"reaction {name} {equation}", f"reaction_rate {name} {rate}"],
                [f"reaction {name} {equation}", f"reaction_probability {name} {_chance(random)}"],
                [f"reaction {name} 0 -> C", f"reaction_production {name} 5"],
                [f"reaction {name} C <-> D {rate} 0.4"],
            ]
        )
        if has_units and random.random() < 0.3:
            block = [f"units {random.choice(['nm', 'nm cs', 'ms', 's um'])}", *block, "end_units"]
        for _ in range(random.choice([0, 0, 1, 2])):
            block = _conditional(random, block)
        lines += block
    return lines


def _chance(random: Random) -> float:
    return random.choice([0.002, 0.01, 0.1, 0.3])


def _conditional(random: Random, block: list[str]) -> list[str]:
    indent = random.choice(["", "", "  "])
    condition = f"{random.choice(['ifdefine', 'ifundefine'])} {random.choice(['K', 'Z'])}"
    otherwise = random.choice([[], ["else", f"{indent}mol 1000 C u u u"]])
    return [condition, *(indent + line for line in block), *otherwise, "endif"]


def _pair(random: Random) -> list[str]:
    partner = random.choice("BBA")
    pair, rate = f"A + {partner}", random.choice([1, 2, 4])
    products = random.choice(["C", "C", "C", "A + C", "C + D", f"{pair} + C"])
    lines = [f"difc all {random.choice([1, 1, 10])}", "boxsize 2", "mol 3000 A u u u"]
    lines += ["mol 3000 B u u u"] * (partner == "B")
    lines += random.choice(
        [
            [f"reaction f {pair} -> {products} {rate}"],
            [f"reaction f {pair} -> {products}", f"binding_radius f {0.2 * rate ** (1 / 3):.2f}"],
        ]
    )
    lines += random.choice(
        [[], [f"reaction_probability f {_chance(random)}"], ["reaction_chi f 0.1"]]
    )
    if products == "C":
        method = random.choice(["", "pgem 0.2", "pgemmax 0.3", "ratio 1.5", "irrev", "pgem2 0.2"])
        # The stated rates balance at the start, since Smoldyn nears equilibrium more slowly.
        lines += ["mol 600 C u u u", f"reaction b C -> {pair} {rate * 3000**2 / 40**3 / 600}"]
        lines += [f"product_placement b {method}"] * bool(method)
    return lines
