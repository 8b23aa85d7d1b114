"""What is checked on one random case. `properties` lists the checks."""
