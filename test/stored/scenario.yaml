# Keys spelt in the ways that version 1 allows.
version: 1
Estimator: LIVE
seed: 7
rounds: '003'
positions: [[4, 4], [4, 9], [9, 4]]
attack: erase
compromised: [1]
loss: 1e-2
delay: 1
partition: [1, 2]
map: saved/trinary.yaml
moving: no
patch-cells: 7
window_cells: 11
radio_range:	2.5
lidar_range: 3
lidar_noise: 0.01
memory: 12
signed: true
innovation_gain: 0.9
innovation_decay: 0.3
consensus_gain: 0.05
consensus_decay: 0.002
threshold: 30
threshold_decay: 0.2
rate: 4
timeout: 3
tolerance: 10
drop_contradicted: false
lifetime: 20
detour: 1
attackers: ~
