"""The search for families that works on a small budget, and with any kinds of variable.

`Allotment` runs a `FamilySearch` beside the searches for the front. All its parts share one `Knowledge`:

- `Linking` and `Varying` tell the families of the known points apart.
- `Screening` picks starts, and `Scouting` descends from them into new basins.
- `Growing` follows each family along the front.
"""
