"""The equations of dormancy in NumPy and scipy, sharing no code with ecoduet's own.

`weekly_bins` is what a modeller would write first. `delays` is exact but slow, and serves as
the truth. Both read the parameters from the JSON of the analysis `community`.
"""

from bisect import bisect_right
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp

import ecoduet

YEAR = 52.18


class Lake:
    """One community, as dense arrays."""

    def __init__(self, scenario: ecoduet.Scenario) -> None:
        community = ecoduet.analyze(scenario, "community")
        table, links = community.table.set_index("species"), community.tables["links"]
        self.keys, self.duration = scenario.to_dict()["parameters"], scenario.duration
        self.size, self.dormant = len(table), table["dormant"].to_numpy()
        self.p = {name: table[name].fillna(0).to_numpy() for name in table.select_dtypes(float)}
        self.bank = {name: values[self.dormant] for name, values in self.p.items()}
        self.cues = [table[f"{role}_cue"][self.dormant] for role in ("induction", "termination")]
        self.cues = [cues.to_numpy(str) for cues in self.cues]
        self.sensing = not np.isin(self.cues, ["season", "always"]).all()
        self.eats = np.zeros((self.size, self.size))
        rows, columns = (table.index.get_indexer(links[end]) for end in ("consumer", "resource"))
        self.eats[rows, columns] = 1
        self.producer = producer = table["producer"].to_numpy()
        self.preference = self.eats / np.maximum(1, self.eats.sum(axis=1, keepdims=True))
        self.efficiency = np.where(
            producer, self.keys["herbivore_efficiency"], self.keys["carnivore_efficiency"]
        )
        self.capacity = np.where(producer, self.p["carrying_capacity"], np.inf)
        self.half = np.where(producer, 1, self.p["half_saturation"]) ** self.keys["hill_exponent"]
        self.appetite = self.p["metabolic_rate"] * self.p["max_consumption"]
        self.chill = self.p["growth_rate"] * self.p["producer_winter_factor"]
        self.chill += self.p["metabolic_rate"] * self.p["consumer_winter_factor"]
        start = [species["initial"] for species in community.summary["species"].values()]
        self.active = np.array([stages["active"] for stages in start])
        self.eggs = np.array([stages["dormant"] for stages in start])[self.dormant]

    def seasons(self, time: float) -> list[np.ndarray]:
        """The calendar's signals, for induction and for termination."""
        since = time - self.keys["midwinter"] - self.bank["spring_start"]
        lags = self.bank["induction_delay"], 0
        return [
            np.where(cues == "season", (since - lag) % YEAR < self.bank["spring_length"], 1.0)
            for cues, lag in zip(self.cues, lags, strict=True)
        ]

    def edges(self, *lags: np.ndarray) -> np.ndarray:
        """The start, the end, and each turn of a season after each of these lags."""
        bank, years = self.bank, YEAR * np.arange(-3, self.duration / YEAR + 3)
        spring = self.keys["midwinter"] % YEAR + bank["spring_start"]
        turns = [
            (spring + delay + length + lag)[:, None] + years
            for delay in (0, bank["induction_delay"])
            for length in (0, bank["spring_length"])
            for lag in (0, *lags)
        ]
        times = np.unique(np.round(np.concatenate([np.ravel(turns), *lags]), 9))
        return np.array([0, *times[(times > 0) & (times < self.duration - 1e-6)], self.duration])

    def rates(self, time: float, biomass: np.ndarray, seasons: list[np.ndarray]) -> tuple:
        """dB/dt without hatchlings; and for each bank its laying, σρ and s."""
        keys, p, bank, dormant = self.keys, self.p, self.bank, self.dormant
        appeal = biomass ** keys["hill_exponent"]
        food = self.preference @ appeal
        attack = self.appetite / (self.half * (1 + p["interference"] * biomass) + food)
        gain = p["growth_rate"] + attack * food
        eaten = (attack * biomass) @ self.preference * appeal / self.efficiency
        winter = keys["winter_severity"] * np.cos(np.pi * (time - keys["midwinter"]) / YEAR) ** 2
        induction, termination = self._signals(biomass, seasons) if self.sensing else seasons
        invested = np.zeros(self.size)
        invested[dormant] = bank["investment"] * induction
        room = 1 - biomass / self.capacity
        growth = (1 - invested) * gain * room - p["metabolic_rate"] - winter * self.chill
        laying = bank["egg_efficiency"] * (invested * gain * biomass)[dormant]
        settling = bank["hatching_success"] * np.maximum(0, room[dormant])
        return growth * biomass - eaten, laying, bank["hatching_rate"] * termination, settling

    def _signals(self, biomass: np.ndarray, seasons: list[np.ndarray]) -> list[np.ndarray]:
        steepness, dormant = self.keys["cue_steepness"], self.dormant
        power, half = biomass**steepness, self.bank["cue_threshold"] ** steepness
        own, enemies, food = (z[dormant] for z in (power, power @ self.eats, self.eats @ power))
        alarms = {"crowding": own / (half + own), "predators": enemies / (half + enemies)}
        alarms["food"] = np.where(self.producer[dormant], alarms["crowding"], half / (half + food))
        induction, termination = seasons
        for cue, alarm in alarms.items():
            induction = np.where(self.cues[0] == cue, alarm, induction)
            termination = np.where(self.cues[1] == cue, 1 - alarm, termination)
        return [induction, termination]

    def weekly_bins(self, times: np.ndarray, tolerance: float) -> np.ndarray:
        """Upwind bins of age, by RK45 from one turn of the seasons to the next."""
        size, bank, threshold = self.size, self.bank, self.keys["extinction_threshold"]
        lifespan = bank["latency"] + bank["viability"]
        ages = np.arange(round(lifespan.max())) + 0.5
        viable = ages < lifespan[:, None]
        ready = viable & (ages >= bank["latency"][:, None])

        def slope(time: float, state: np.ndarray, seasons: list[np.ndarray]) -> np.ndarray:
            eggs = state[size:].reshape(viable.shape)
            change, laying, hatching, settling = self.rates(time, state[:size].clip(0), seasons)
            hatched = eggs * ready * hatching[:, None]
            change[self.dormant] += settling * hatched.sum(axis=1)
            ageing = -(1 + bank["egg_death_rate"][:, None]) * eggs - hatched
            ageing[:, 1:] += eggs[:, :-1] * viable[:, 1:]
            ageing[:, 0] += laying
            return np.concatenate([change, ageing.ravel()])

        state = np.concatenate([self.active, (self.eggs[:, None] * (ages < 1)).ravel()])
        floors = np.where(np.arange(len(state)) < size, 1e-30, 1e-3 * tolerance)
        rows = []
        for start, end in pairwise(self.edges()):
            wanted = [*times[(times >= start) & (times < end)], end]
            seasons = (self.seasons((start + end) / 2),)
            found = solve_ivp(
                slope, (start, end), state, t_eval=wanted, args=seasons, rtol=tolerance, atol=floors
            ).y.T
            banks = found[:, size:].reshape(len(found), *viable.shape).sum(axis=2)
            rows.append(np.hstack([found[:, :size], banks]))
            state, totals = found[-1].copy(), found[-1, :size].copy()
            totals[self.dormant] += banks[-1]
            state[:size][totals < threshold] = 0
            state[size:].reshape(viable.shape)[totals[self.dormant] < threshold] = 0
        return np.vstack([*(part[:-1] for part in rows), rows[-1][-1:]])

    def delays(self, times: np.ndarray, tolerance: float = 1e-9) -> np.ndarray:
        """The same model as delay equations, by the method of steps, with no threshold.

        The state holds B; and for each bank its latent eggs, its ready ones, and ∫σρ dt. All
        banks must share one latency and one viability, and start with eggs of age 0.
        """
        size, count, decay = self.size, len(self.eggs), self.bank["egg_death_rate"]
        (latency,), (viability,) = (set(self.bank[name]) for name in ("latency", "viability"))
        lifespan, starts, pieces = latency + viability, [], []

        def past(time: float, middle: float) -> tuple[np.ndarray, np.ndarray]:
            """The laying and ∫σρ dt at a time, on the side of any jump where `middle` lies."""
            if middle < 0:
                return np.zeros(count), np.zeros(count)
            state = pieces[max(0, bisect_right(starts, time + (middle - time) * 1e-7) - 1)](time)
            return self.rates(time, state[:size].clip(0), self.seasons(middle))[1], state[-count:]

        def slope(time: float, state: np.ndarray, middle: float, seasons: list) -> np.ndarray:
            latent, ready, hazard = state[size:].reshape(3, count)
            change, laying, hatching, settling = self.rates(time, state[:size].clip(0), seasons)
            maturing = past(time - latency, middle - latency)[0] * np.exp(-decay * latency)
            expiring = past(time - lifespan, middle - lifespan)[0]
            if middle > lifespan:
                since = hazard - past(time - viability, middle - viability)[1]
                expiring = expiring * np.exp(-decay * lifespan - since)
            change[self.dormant] += settling * hatching * ready
            readying = maturing - expiring - (decay + hatching) * ready
            return np.concatenate([change, laying - maturing - decay * latent, readying, hatching])

        stops = self.edges(*(np.full(count, lag) for lag in (latency, lifespan)))
        stops = np.union1d(stops, np.arange(0, self.duration, min(latency, viability)).round(9))
        state = np.concatenate([self.active, self.eggs, np.zeros(2 * count)])
        for start, end in pairwise(stops):
            latent, ready, hazard = state[size:].reshape(3, count)
            founders = self.eggs * np.exp(-decay * start)
            if abs(start - latency) < 1e-8:
                latent -= founders
                ready += founders
                hazard_then = hazard.copy()
            if abs(start - lifespan) < 1e-8:
                ready -= founders * np.exp(hazard_then - hazard)
            middle = (start + end) / 2
            piece = solve_ivp(
                slope,
                (start, end),
                state,
                "DOP853",
                dense_output=True,
                args=(middle, self.seasons(middle)),
                rtol=tolerance,
                atol=np.where(np.arange(len(state)) < size, 1e-40, tolerance * 1e-3),
            )
            starts.append(start)
            pieces.append(piece.sol)
            state = piece.y[:, -1].copy()
        states = np.array([pieces[bisect_right(starts, time) - 1](time) for time in times])
        latent, ready, _ = np.split(states[:, size:], 3, axis=1)
        return np.hstack([states[:, :size], latent + ready])
