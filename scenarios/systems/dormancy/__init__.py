"""Food webs with dormant egg banks (Urbani 2017)."""
