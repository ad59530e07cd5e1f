"""The dynamics of mutualism: García-Algarra (2016), chapter 2 and appendix A."""
