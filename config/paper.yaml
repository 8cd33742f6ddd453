# The experiment of Chen, Kar and Moura. Running with no file gives the same.
version: 1
estimator: paper
world: field
robots: 400
patch_cells: 37
window_cells: 73
attack: saturate
attackers: 45
seed: 2  # the first seed that leaves an honest majority on every cell
rounds: 200
innovation_gain: 1.0     # a
innovation_decay: 0.26   # tau1
consensus_gain: 0.084    # b
consensus_decay: 0.001   # tau2
threshold: 40.0          # Gamma
threshold_decay: 0.25    # tau_gamma
