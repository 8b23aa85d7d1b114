"""The values asked for, from one grid."""
