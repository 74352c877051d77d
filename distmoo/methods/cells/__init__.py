"""Simple cell mapping on a full grid."""
