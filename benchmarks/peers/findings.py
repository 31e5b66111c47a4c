"""What a workload finds, and the file in which findings are kept."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path

from .isolation import Failure
from .timing import Outcome

VERSION = 2
SIGMAS = 3


@dataclass(frozen=True)
class Speedup:
    """Seconds for the same stretch of simulated time."""

    label: str
    peer: str
    ours: float
    theirs: float

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours


@dataclass(frozen=True)
class Reading:
    """A figure of greenbd's own."""

    label: str
    value: float
    unit: str


@dataclass(frozen=True)
class Agreement:
    """Two answers, the standard error of their difference, and what known physics adds to it."""

    label: str
    ours: float
    theirs: float
    error: float
    allowance: float = 0.0

    @property
    def tolerance(self) -> float:
        return SIGMAS * self.error + self.allowance

    @property
    def holds(self) -> bool:
        return abs(self.ours - self.theirs) <= self.tolerance


@dataclass
class Findings:
    """Everything from one workload."""

    setting: str  # hardware, versions and clock
    speedups: list[Speedup] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    costs: list[Reading] = field(default_factory=list)  # for one particle and step
    agreements: list[Agreement] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    @contextmanager
    def attempt(self, label: str) -> Iterator[None]:
        """Record a failed measurement, and go on with the next."""
        try:
            yield
        except Failure as failure:
            self.failures.append(f"{label}: {failure}")

    def compare(self, label: str, ours: Outcome, peer: Outcome) -> None:
        with self.attempt(label):
            self.speedups.append(Speedup(label, peer.entry.name, ours.seconds, peer.seconds))

    def cost(self, label: str, ours: Outcome) -> None:
        with self.attempt(label):
            self.costs.append(Reading(label, ours.nanoseconds, "ns"))

    def relative_cost(self, label: str, ours: Outcome, baseline: Outcome) -> None:
        with self.attempt(label):
            ratio = ours.nanoseconds / baseline.nanoseconds
            self.readings.append(Reading(label, ratio, "×"))

    def note_cells(self, label: str, *peers: Outcome) -> None:
        sizes = (f"{one.entry.options['box']:g} for {one.entry.name}" for one in peers)
        self.notes.append(f"{label}: best cell edge {', '.join(sizes)}.")

    @property
    def trustworthy(self) -> bool:
        return not self.failures and all(one.holds for one in self.agreements)


def save(results: dict[str, Findings], path: Path) -> None:
    workloads = {name: asdict(findings) for name, findings in results.items()}
    text = json.dumps({"version": VERSION, "workloads": workloads}, indent=1, ensure_ascii=False)
    path.write_text(text + "\n", encoding="utf-8")


def load(path: Path) -> dict[str, Findings]:
    if not path.exists():
        return {}
    saved = json.loads(path.read_text(encoding="utf-8"))
    if saved["version"] != VERSION:
        raise Failure(f"{path} is from other benchmarks; delete it, and run them again")
    kinds = {"speedups": Speedup, "readings": Reading, "costs": Reading, "agreements": Agreement}
    return {
        name: Findings(**one | {key: [kind(**x) for x in one[key]] for key, kind in kinds.items()})
        for name, one in saved["workloads"].items()
    }
