"""The docks. They hold no mathematics: each gathers inputs, runs an action and reports."""
