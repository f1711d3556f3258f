"""The mathematics: weights, flow, cold solve, repair, the hierarchy and its changes."""
