"""The best plan of a tiny fleet problem, by trying every one. Each stop has one window."""

import math
from functools import cache
from itertools import combinations, permutations, product

from scipy.stats import norm


def least_price(problem, matrices, parcels=None):
    """`parcels` are (stop, load); unset, each stop has one."""
    parcels = parcels or [(x, problem.demands[x]) for x in range(problem.depots, len(problem.ids))]
    trucks = [n for n, truck in enumerate(problem.types) for _ in range(truck.count)]
    factor = norm.ppf(problem.service_level)

    def day_price(kind, trips):
        truck, (price, minutes, total) = problem.types[kind], matrices[kind]
        # The return is max(begins + busy, forced), and a truck may begin up to `latest`.
        busy, forced, latest = 0.0, -math.inf, math.inf
        for number, trip in enumerate(trips):
            stops = [stop for stop, _ in trip]
            reserve = factor * math.hypot(*(problem.demand_sd[stop] for stop in stops))
            if sum(load for _, load in trip) + reserve > truck.capacity + 1e-9:
                return math.inf
            here, pause = truck.depot, truck.reload_minutes if number else truck.loading_minutes
            for stop in [*stops, truck.depot]:
                if stop == here:
                    continue
                ((opens, closes),) = problem.windows[stop]
                step = pause + minutes[here, stop]
                busy, forced = busy + step, max(forced + step, opens)
                if forced > closes or stop in truck.barred:
                    return math.inf
                latest, total = min(latest, closes - busy), total + price[here, stop]
                here, pause = stop, problem.service_minutes[stop]
        begins = min(latest, truck.end - busy)
        if begins < truck.start or forced > truck.end:
            return math.inf
        return total if max(busy, forced - begins) <= problem.shift_minutes else math.inf

    @cache
    def best_day(kind, chosen):
        reloads = [False] if problem.types[kind].reload_minutes is None else [False, True]
        best = math.inf
        for order in set(permutations(parcels[x] for x in chosen)):
            for cuts in product(reloads, repeat=len(order) - 1):
                trips = [[order[0]]]
                for cut, parcel in zip(cuts, order[1:], strict=True):
                    trips += [[]] * cut
                    trips[-1].append(parcel)
                best = min(best, day_price(kind, trips))
        return best

    @cache
    def best_from(truck, left):
        if not left or truck == len(trucks):
            return math.inf if left else 0.0
        best = best_from(truck + 1, left)
        for size in range(1, len(left) + 1):
            for chosen in combinations(left, size):
                rest = tuple(x for x in left if x not in chosen)
                best = min(best, best_day(trucks[truck], chosen) + best_from(truck + 1, rest))
        return best

    return best_from(0, tuple(range(len(parcels))))
