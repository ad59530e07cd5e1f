"""Body mass in intraguild predation: the thesis's claims, worked out again."""
