"""What the docks do, as functions on layers. The console calls the same ones."""
