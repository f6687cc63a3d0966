"""Maintenance KPIs: failures, MTBF, MTTR, availability, the planned share of work and the bad actors."""
