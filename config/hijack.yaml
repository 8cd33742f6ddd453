# The paper's team, but the 45 are hijacked and forge all that they send.
version: 1
estimator: relay
attack: forge
rounds: 10
