"""The reference at a result's own points and times, as point values or as averages over cells."""
