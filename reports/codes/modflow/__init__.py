"""MT3DMS, MT3D-USGS and MODFLOW 6, which write values by cell and keep the grid in another file."""
