"""Maps on one lattice in; one map out, and who is contradicted."""
