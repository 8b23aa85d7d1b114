"""The inversion methods compared: on cases, on a sweep of Peclet numbers, and on known pairs."""
