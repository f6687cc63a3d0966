"""What people do about the fleet: triage of cases, and jobs from proposal to finding."""
