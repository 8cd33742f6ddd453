# Twelve robots drive about a building with noisy lidars and a lossy radio. Two sensors lie.
version: 1
estimator: live
world: floorplan
attack: saturate
loss: 0.1
rounds: 200
