"""Studies. Each returns plain records, and renders nothing."""
