"""IPF microsimulation."""
