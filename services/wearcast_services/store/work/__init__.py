"""What people do about the fleet: jobs, stock, and the journal of who changed what."""
