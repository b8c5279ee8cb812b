"""Models and their files."""

from exactqn.budget.spending import Limit

STATIONS = Limit(
    "the stations of a network",
    10_000,
    "stations",
    "use 'copies' for identical stations",
    is_fixed=True,
)
MOMENTS = Limit("the `moments` of a distribution", 50, "moments", is_fixed=True)
LISTED_SIZES = Limit(
    "a `uniform` batch", 10_000, "sizes", "give its moments as 'general'", is_fixed=True
)


FILE_BYTES = Limit("a file", 10_000_000, "bytes", is_fixed=True)
NESTING = Limit("lists and tables inside one another", 20, "levels", is_fixed=True)
TOML_ENTRIES = Limit(
    "a TOML file", 500_000, "keys, commas and lists", "JSON has no such limit", is_fixed=True
)
