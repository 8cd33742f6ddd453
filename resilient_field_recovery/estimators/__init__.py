"""The estimators, behind one interface, and the agent that puts one on the wire."""
