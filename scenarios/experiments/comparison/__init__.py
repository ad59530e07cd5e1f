"""`compare`: whether, when and why individuals depart from their mean field."""
