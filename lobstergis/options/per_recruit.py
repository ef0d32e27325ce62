"""The options of eggs and yield per recruit."""

from lobstergis.options.kinds import Number

SIZE = Number("MM", 60, 220, what="a carapace length", unit="mm")
SHARE = Number("SHARE", 0, 1, what="a share", fractions=True)
EXPLOITATION = Number("SHARE", 0, 0.99, above=True, what="a share", fractions=True)
