"""ecoduet"""
