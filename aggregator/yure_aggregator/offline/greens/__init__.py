"""Green's functions: how a point source moves the surface."""
