"""Many solves in one call. Each is an ordinary solve; this package only shares out the hardware."""
