"""Blocks on a Dask cluster. The scheduler gives a lost worker's blocks to the others."""

from rdtools.core.errors import RDError
from rdtools.simulation.blocks import Blocks, Plan

CONNECTION_SECONDS = 3


def on_cluster(plan: Plan, numbers: list[int], scheduler: str) -> Blocks:
    """Yield (number, block) in the order in which the cluster finishes them."""
    try:
        import distributed
    except ImportError:
        raise RDError(
            "scheduler=... needs Dask: pip install distributed, or leave scheduler out."
        ) from None
    try:
        client = distributed.Client(scheduler, timeout=CONNECTION_SECONDS, set_as_default=False)
    except (OSError, TypeError, ValueError) as error:
        raise RDError(
            f"No Dask scheduler answers at {scheduler!r} ({error}). Start one with "
            "`dask scheduler`, check the address, or leave scheduler out to run here."
        ) from None
    with client:
        pending = {client.submit(plan.run, number, pure=False): number for number in numbers}
        for future in distributed.as_completed(list(pending), loop=client.loop):
            try:
                block = future.result()
            except (distributed.KilledWorker, distributed.CancelledError) as error:
                raise RDError(
                    f"The cluster at {scheduler!r} gave up on the study ({error}). With "
                    "checkpoint=..., a new run resumes from the finished blocks."
                ) from None
            yield pending.pop(future), block
            future.release()
