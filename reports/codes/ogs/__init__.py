"""OpenGeoSys: the adapter that writes its project. Its output is read by `vtk`."""
