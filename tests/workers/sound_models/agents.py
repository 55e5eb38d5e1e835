"""Mesa and networkx."""

import mesa
import networkx as nx

ROADS = nx.grid_2d_graph(4, 4)
OPEN_ROADS = nx.subgraph_view(ROADS, filter_node=lambda junction: junction != (1, 1))


class Trader(mesa.Agent):
    stake = 0.2

    def __init__(self, model):
        super().__init__(model)
        self.wealth = 1.0

    def step(self):
        partner = self.random.choice(list(self.model.agents))
        paid = self.wealth * self.stake * self.random.random()
        self.wealth -= paid
        partner.wealth += paid


class Market(mesa.Model):
    def __init__(self, traders, seed):
        super().__init__(seed=seed)
        Trader.create_agents(self, traders)
        self.collector = mesa.DataCollector({"richest": lambda market: market.agents.agg("wealth", max)})

    def step(self):
        self.agents.shuffle_do("step")
        self.collector.collect(self)


def market(traders, seed):
    model = Market(traders, seed)
    for _ in range(4):
        model.step()
    return model.collector.get_model_vars_dataframe()["richest"].mean()


def commute(delay, rng):
    """It writes each day's travel times on the shared graph, and reads them through a view."""
    for road in sorted(ROADS.edges):
        ROADS.edges[road]["minutes"] = 1 + rng.uniform(0, delay)
    return nx.shortest_path_length(OPEN_ROADS, (0, 0), (3, 3), weight="minutes")


def rumour(contacts, rng):
    reach = nx.single_source_shortest_path_length(contacts, 0)
    return sum(rng.uniform(0, steps) for steps in reach.values())


def random_contacts(chance):
    """networkx draws from `random` when it is given no seed."""
    contacts = nx.gnp_random_graph(25, chance)
    return nx.average_clustering(contacts)
