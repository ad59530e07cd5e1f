"""Food webs with egg banks: their rates, and their equations."""
