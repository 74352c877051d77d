"""All zeros of a function from Rⁿ to Rⁿ."""
