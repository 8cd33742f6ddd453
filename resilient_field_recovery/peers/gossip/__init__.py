"""How `relay` passes patches on."""
