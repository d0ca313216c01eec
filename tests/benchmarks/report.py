"""Takes a measure for each combination, and prints the worst against its target."""

import traceback
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass


@dataclass(frozen=True)
class Column:
    title: str
    at_most: float | None = None
    at_least: float | None = None
    digits: int = 0


def measure_each(measure, combinations, *, at_once=1):
    """A combination that fails gives None, so that it does not cost the others' results."""

    def attempt(combination):
        try:
            return measure(combination)
        except Exception:
            print(f"{combination} failed:\n{traceback.format_exc()}")
            return None

    with ThreadPoolExecutor(at_once) as pool:
        return dict(zip(combinations, pool.map(attempt, combinations), strict=True))


def table(columns, results):
    """`results` holds a row of figures, or None, for each combination."""
    print(" " * 42, *(column.title for column in columns), sep="  ")
    for combination, row in results.items():
        figures = (
            f"{figure:{len(column.title)}.{column.digits}f}"
            for column, figure in zip(columns, row or (), strict=row is not None)
        )
        print(f"  {combination!s:40}", *(figures if row else ["FAILED"]), sep="  ")
    for index, column in enumerate(columns):
        if column.at_most is not None or column.at_least is not None:
            print(_verdict(column, {who: row and row[index] for who, row in results.items()}))


def _verdict(column, figures):
    if failed := [who for who, figure in figures.items() if figure is None]:
        return f"Worst {column.title}: unknown, since {failed[0]} FAILED"
    if column.at_least is None:
        worst = max(figures.values())
        met, target = worst <= column.at_most, f"at most {column.at_most}"
    else:
        worst = min(figures.values())
        met, target = worst >= column.at_least, f"at least {column.at_least}"
    first, *tied = (who for who, figure in figures.items() if figure == worst)
    whose = f"{first}, and {len(tied)} more" if tied else first
    return (
        f"Worst {column.title}: {worst:.{column.digits}f} ({whose}). "
        f"Target {target}: {'met' if met else 'MISSED'}"
    )
