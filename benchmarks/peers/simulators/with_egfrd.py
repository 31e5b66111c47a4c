"""eGFRD as E-Cell 4 implements it, for reversible bindings in 3D. Every pair collides."""

from ecell4_base import core, egfrd

from ..system import System


class Run:
    """`box` is the edge of a cell, in mean particle spacings. It also bounds the shells.

    `bd_dt_factor` sets the Brownian steps that particles take where shells do not fit.
    """

    def __init__(
        self, system: System, seed: int, box: float = 1.0, bd_dt_factor: float = 1e-5
    ) -> None:
        self.species = {
            one.name: core.Species(one.name, one.radius, one.D) for one in system.species
        }
        model = self._model(system)
        cells = max(3, round(system.edge / (box * system.spacing)))
        self.world = egfrd.World(
            core.Real3(*[system.edge] * 3),
            core.Integer3(cells, cells, cells),
            core.GSLRandomNumberGenerator(seed),
        )
        self.world.bind_to(model)
        for one in system.species:
            self.world.add_molecules(self.species[one.name], one.count)
        self.simulator = egfrd.Simulator(self.world, model, bd_dt_factor)
        self.simulator.initialize()

    def _model(self, system: System) -> core.NetworkModel:
        model = core.NetworkModel()
        for species in self.species.values():
            model.add_species_attribute(species)
        for reaction in system.reactions:
            a, b, c = (self.species[name] for name in reaction.reactants + reaction.products)
            ka, kd = system.intrinsic(reaction)
            model.add_reaction_rule(core.create_binding_reaction_rule(a, b, c, ka))
            model.add_reaction_rule(core.create_unbinding_reaction_rule(c, a, b, kd))
        return model

    @property
    def steps(self) -> int:
        return self.simulator.num_steps()

    def advance_to(self, time: float) -> None:
        self.simulator.run(time - self.simulator.t(), is_dirty=False)

    def counts(self) -> list[int]:
        return [self.world.num_particles_exact(one) for one in self.species.values()]
