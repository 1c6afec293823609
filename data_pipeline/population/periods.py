"""The columns and bands by which one file tells the day's people from the night's."""

from data_pipeline.tables.headings import is_heading, words

# A Shapefile cuts headings to ten letters.
PERIOD_COLUMNS = {
    "day": words(
        "daytime day_people people_day day_population population_day daytime_population day_pop "
        "pop_day day_popula tagbevölkerung"
    ),
    "night": words(
        "nighttime night_people people_night night_population population_night "
        "nighttime_population night_pop pop_night night_popu nachtbevölkerung"
    ),
}


def is_of_period(label: str, period: str) -> bool:
    """Say whether a heading, or the name of a band, stands for "day" or for "night"."""
    return is_heading(label, {period: PERIOD_COLUMNS[period]})


def takes_own_column(period: str, column: str | None) -> bool:
    """Say whether a period's own column goes before the one that the user named.

    The user's is that of the residents, who are the night's people.
    """
    return period == "day" or (period == "night" and column is None)
