"""Urbani (2017): does a food web keep more species when more of them have dormancy?"""
