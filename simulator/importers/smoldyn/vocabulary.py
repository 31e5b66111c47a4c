"""The statements and commands of Smoldyn 2.74 that are ignored, and those that are refused."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Graphics, output files, bookkeeping and the tuning of Smoldyn's own algorithms.
IGNORED = _words("""
    graphics graphic_iter graphic_delay quit_at_end light text_display display_size
    display_size_rule color colour color_rule colour_rule frame_thickness frame_color frame_colour
    grid_thickness grid_color grid_colour background_color background_colour text_color text_colour
    tiff_iter tiff_name tiff_min tiff_max
    output_root output_files output_file output_data output_precision output_format append_files
    output_file_number reaction_log reaction_log_off reaction_serialnum
    max_species max_names max_mol max_cmd max_surface max_compartment max_port max_filament
    molecule_lists mol_list mol_list_rule molperbox boxsize gauss_table_size epsilon margin
    neighbor_dist neighbour_dist
""")

_FEATURES = {
    "drifts along surfaces": "surface_drift surface_drift_rule",
    "reactions between surfaces": "reaction_intersurface",
    "lists of the states that react": "reaction_permit reaction_forbid",
    "ports": "start_port new_port port",
    "filaments": """start_filament start_filament_type new_filament filament filament_type
        random_filament""",
    "lattices": "start_lattice reaction_representation",
    "rules": "reaction_rule difc_rule difm_rule drift_rule expand_rules start_rules start_bng",
    "diffusion tensors": "difm",
    "reactions at a distance": "confspread_radius",
    "blocks in the old syntax for reactions": "start_reaction",
}
REFUSED = {word: feature for feature, words in _FEATURES.items() for word in words.split()}

# Commands that only watch the system, or steer the program.
OBSERVERS = _words("""
    stop pause beep keypress setflag setrandseed setgraphics setgraphic_iter updategraphics
    overwrite incrementfile echo evaluate warnescapee warnescapeecmpt mollistsize molpos trackmol
    molmoments savesim residencetime diagnostics executiontime writeVTK printLattice printFilament
    printdata shufflemollist
""")
OBSERVER_FAMILIES = ("molcount", "listmols", "meansqrdisp", "radialdistribution")

# How many arguments come before the command that each of these may run.
CONDITIONALS = {
    "if": 3,
    "ifchange": 3,
    "ifflag": 2,
    "ifincmpt": 4,
    "ifless": 2,
    "ifmore": 2,
    "ifno": 1,
    "ifprob": 1,
    "meansqrdisp3": 7,
}
# How many numbers follow each code for when a command runs.
TIMINGS = {
    code: count for count, codes in enumerate(("baeBAE", "@&nN", "", "iIj", "x")) for code in codes
}
