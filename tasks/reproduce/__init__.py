"""The papers' experiments.

Each paper is a module with `run(data: Path | None, quick: bool) -> Iterator[Finding]`, named in `PAPERS`.
"""

PAPERS = {
    "wang": "Wang, Wang and Gao 2015: Enhanced particle filter for tool wear prediction",
    "hu": "Hu, Zhang, Liu and Lu 2018: Sequential Monte Carlo method toward online RUL assessment",
    "gasperin": "Gašperin, Boškoski and Juričić: Prognosis of gear health using stochastic dynamical models",
    "deng": "Deng, Du, Jia, Zhao and Xie 2020: ball screws, MC-GRU and particle filter",
    "li": "Li, Liu, Wu, Su and Chen 2017: bearing faults, adaptive weight particle filter",
}
