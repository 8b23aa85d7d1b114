"""The bounded column, and where its nodes stand."""
