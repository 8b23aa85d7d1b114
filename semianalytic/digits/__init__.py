"""The general model in multiple precision. It shares no arithmetic with the other routes."""
