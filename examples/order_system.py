"""An order system: it sends a library's orders to an open run, and reports on each as the robots fetch it.

    leeway init library --example jobs && cd library
    leeway run domain.pddl problem.pddl --open --speed 50    # terminal 1
    leeway robot                                             # terminal 2
    python3 order_system.py [ADDRESS]                        # terminal 3
"""

import asyncio
import sys

from leeway_client import AsyncOperator, Rejected, RunWarning

# A crate, where it lies, and its priority. The library has no attic, so the last order is refused.
ORDERS = [("atlases", "stacks", 0), ("novels", "stacks", 0), ("poems", "basement", 5), ("globes", "attic", 0)]


async def fetch(operator: AsyncOperator, crate: str, place: str, priority: int) -> None:
    try:
        # The name identifies the order: the job is taken once, however often it is sent.
        job = await operator.add(f"fetch-{crate}", objects=f"{crate} - crate", init=f"(lies {crate} {place})",
                                 goal=f"(lies {crate} desk)", priority=priority)
    except Rejected as error:
        print(f"{crate}: refused ({error.cause}): {error}")
        return
    job = await operator.wait(job.name)
    print(f"{crate}: {job.state}, by {job.agent} at {job.end}")


async def main(address: str = "127.0.0.1:7400") -> None:
    async with AsyncOperator(address, name="orders") as operator:
        events = operator.events()
        await asyncio.gather(*(fetch(operator, *order) for order in ORDERS))
        await operator.close_run()
        warnings = [event async for event in events if isinstance(event, RunWarning)]  # Until the run is done.
        print(f"{operator.outcome}, after {len(warnings)} warnings")


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
