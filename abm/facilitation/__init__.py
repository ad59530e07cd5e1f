"""Annual plants and their seeds, as individuals on a grid."""
