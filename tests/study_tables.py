"""Printing the results of a study as Markdown."""

from scipy import stats


def share(hits: int, total: int) -> str:
    if total == 0:
        return "-"
    low, high = stats.binomtest(int(hits), total).proportion_ci()
    return f"{hits} of {total}, {100 * hits / total:.1f} % ({100 * low:.1f} to {100 * high:.1f})"


def table(*headings: str) -> None:
    print(f"\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}", flush=True)


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
