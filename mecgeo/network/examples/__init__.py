"""The networks that are made from a few parameters, and Milan's grid."""
