"""Guards around VTK's readers, which allocate whatever a header claims and seldom say no."""
