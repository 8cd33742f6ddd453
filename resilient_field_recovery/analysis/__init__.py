"""The resilience conditions and the error measures."""
