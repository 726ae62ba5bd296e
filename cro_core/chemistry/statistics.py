"""What a run of CRO did."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

ON_WALL, DECOMPOSITION, COLLISION, SYNTHESIS = "on-wall", "decomposition", "collision", "synthesis"
REACTIONS = (ON_WALL, DECOMPOSITION, COLLISION, SYNTHESIS)


@dataclass(slots=True)
class ReactionCounts:
    tried: int = 0
    accepted: int = 0
    evaluations: int = 0
    new_best: int = 0


@dataclass(frozen=True, slots=True)
class Snapshot:
    """The reactor after a generation. Energies are in the objective's units.

    `potential + kinetic + buffer - supplied` is constant: `supplied` is the energy that came
    from re-measuring potentials, when their zero or the constraint penalty moved.
    """

    evaluations: int
    best: float
    molecules: int
    potential: float
    kinetic: float
    buffer: float
    supplied: float


@dataclass
class Statistics:
    """What the reactions of a run of CRO did.

    Attributes:
        reactions: For each reaction, how often it was `tried` and `accepted`, its `evaluations`,
            and how often it found a `new_best`.
        snapshots: The molecules and their energy, in the objective's units, by generation.
    """

    reactions: dict[str, ReactionCounts] = field(
        default_factory=lambda: {name: ReactionCounts() for name in REACTIONS}
    )
    snapshots: list[Snapshot] = field(default_factory=list)

    def reaction_table(self) -> "pd.DataFrame":
        """One row for each reaction."""
        import pandas as pd

        rows = {name: asdict(counts) for name, counts in self.reactions.items()}
        return pd.DataFrame.from_dict(rows, orient="index")

    def timeline(self) -> "pd.DataFrame":
        """One row for each generation."""
        import pandas as pd

        return pd.DataFrame([asdict(snapshot) for snapshot in self.snapshots])

    def plot(self) -> "Figure":
        """The best value, the population and its energy, against evaluations."""
        from cro_core.support.plotting import new_figure

        table = self.timeline().set_index("evaluations")
        figure, (best, population, energy) = new_figure(1, 3, width=11, height=3.2)
        best.plot(table["best"])
        population.plot(table["molecules"], drawstyle="steps-post")
        for name in ("potential", "kinetic", "buffer"):
            energy.plot(table[name].where(table[name] > 0), label=name)
        best.set(title="Best objective", xlabel="evaluations")
        population.set(title="Molecules", xlabel="evaluations", ylim=(0, None))
        energy.set(title="Energy", xlabel="evaluations", yscale="log")
        energy.legend()
        for axes in (best, population, energy):
            axes.locator_params(axis="x", nbins=4)
        return figure
