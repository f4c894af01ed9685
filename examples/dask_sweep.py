"""Finds where Lorenz's flow stops settling, on a Dask cluster. First:

    odesmith gen examples/models/lorenz.ode --python -o lorenz
    pip install ./lorenz "dask[distributed]"

For several machines, install the package on each, and give `Client` the scheduler's address.
"""

import lorenz
import numpy as np
from dask.distributed import Client, LocalCluster


def late_swing(rho: float) -> float:
    """The range of z once the start is forgotten."""
    result = lorenz.solve((0, 1000), params={"rho": rho}, t_eval=np.linspace(900, 1000, 2000))
    if not result.success:
        raise RuntimeError(result.message)
    return float(np.ptp(result.y[lorenz.STATES.index("z")]))


def main() -> None:
    rhos = [float(rho) for rho in range(10, 31)]
    with LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None) as cluster, Client(cluster) as client:
        swings = client.gather(client.map(late_swing, rhos))
    print("rho,swing", *(f"{rho},{swing:.3g}" for rho, swing in zip(rhos, swings)), sep="\n")
    assert swings[0] < 1e-6 < 10 < swings[-1], "the flow settles at 10 and is chaotic at 30"


if __name__ == "__main__":
    main()
